"""The paper's plot of solving times: who comes sooner to the same objective."""

from __future__ import annotations

import functools
import math
import statistics
from typing import Any, NamedTuple

from lsframework.experiments.measures import beats, reaches
from lsframework.experiments.report.document import (
    NOTHING,
    Figure,
    Section,
    Table,
    limit_text,
    named,
)
from lsframework.experiments.report.drawing import color, plain_ticks
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.results import Limit, Results

_SHORTEST_SECONDS = 0.001
_PANELS_IN_A_ROW = 3


class Race(NamedTuple):
    """The seconds in which each came to the worse of the two final objectives."""

    baseline: float
    rival: float
    ends_equal: bool


def races(results: Results, rival: str, limit: Limit) -> list[Race]:
    pair, found = (results.baseline, rival), []
    for instance in results.ran_on(limit, *pair):
        ours, theirs = (results.median(instance, name, limit) for name in pair)
        goal = max(ours, theirs)
        # A merged result has a time for its final objective alone.
        is_unknown = results.kinds[rival] == "merged" and beats(theirs, ours)
        if goal < math.inf and not is_unknown:
            first, second = (
                max(_SHORTEST_SECONDS, results.seconds_to(goal, instance, name, limit))
                for name in pair
            )
            if max(first, second) < math.inf:
                found.append(Race(first, second, reaches(goal, min(ours, theirs))))
    return found


def section(results: Results) -> Section:
    text = (
        f"The time that {results.baseline} and each other solver took to the same objective. Where "
        "they ended at different ones, that is the worse of the two. The speed-up is the geometric "
        f"mean of the other's time over that of {results.baseline}. Times count as at least "
        f"{_SHORTEST_SECONDS} s."
    )
    section = Section("Time to the same objective", text)
    for limit in results.limits:
        found = {name: each for name in results.rivals if (each := races(results, name, limit))}
        if not found:
            continue
        rows = [
            [name, *_cells([race for race in each if race.ends_equal]), *_cells(each)]
            for name, each in found.items()
        ]
        columns = ["Against", *["Instances", "Sooner", "Later", "Speed-up"] * 2]
        groups = ["Same final objective", "Both have a solution"]
        caption = f"{results.baseline} against the others, with runs of {limit_text(limit)}."
        draw = functools.partial(_draw, results, found)
        legend = (
            f"Above the diagonal, {results.baseline} was sooner. A filled dot is an instance on "
            "which both ended at the same objective."
        )
        name = named("times", limit)
        section.items.extend(
            [Table(name, caption, columns, rows, 1, groups), Figure(name, legend, draw)]
        )
    return section


def _cells(found: list[Race]) -> list[str]:
    ratios = [race.rival / race.baseline for race in found]
    counts = len(ratios), sum(ratio > 1 for ratio in ratios), sum(ratio < 1 for ratio in ratios)
    return [*map(str, counts), f"{statistics.geometric_mean(ratios):.3g}×" if ratios else NOTHING]


def _draw(results: Results, found: dict[str, list[Race]], figure: Any) -> None:
    n_columns = min(len(found), _PANELS_IN_A_ROW)
    n_rows = math.ceil(len(found) / n_columns)
    figure.set_size_inches(3.2 * n_columns, 3.1 * n_rows)
    longest = max(max(race[:2]) for each in found.values() for race in each)
    span = (0.6 * _SHORTEST_SECONDS, max(0.1, 2 * longest))
    for panel, (rival, each) in enumerate(found.items(), 1):
        axes, ink = figure.add_subplot(n_rows, n_columns, panel), color(results.names.index(rival))
        axes.plot(span, span, color="#999999", linewidth=0.8, zorder=1)
        ours, theirs, ends_equal = zip(*each, strict=True)
        fills = [ink if equal else "none" for equal in ends_equal]
        axes.scatter(ours, theirs, s=20, facecolors=fills, edgecolors=ink, linewidths=0.9, zorder=2)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
        axes.set(
            xlabel=f"{one_line(results.baseline)}, seconds", ylabel=f"{one_line(rival)}, seconds"
        )
        axes.grid(True)
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)
