"""The paper's plot of solving times: who comes sooner to the same objective."""

from __future__ import annotations

import functools
import math
import statistics
from typing import Any, NamedTuple

from lsframework.experiments.measures import beats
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
    """The seconds in which each came to the rival's final objective. Infinite means never."""

    baseline: float
    rival: float
    ends_equal: bool


def races(results: Results, rival: str, limit: Limit) -> list[Race]:
    pair, found = (results.baseline, rival), []
    for instance in results.ran_on(limit, *pair):
        ours, goal = (results.median(instance, name, limit) for name in pair)
        if goal < math.inf:
            first, second = (
                max(_SHORTEST_SECONDS, results.seconds_to(goal, instance, name, limit))
                for name in pair
            )
            if second < math.inf:  # A merged result may have no time.
                found.append(Race(first, second, not beats(ours, goal) and first < math.inf))
    return found


def section(results: Results) -> Section:
    text = (
        f"The time that {results.baseline} took to each other solver's final objective, beside "
        "that solver's own. The speed-up is the geometric mean of the other's time over it, and "
        f"leaves out the instances under Never. Times count as at least {_SHORTEST_SECONDS} s."
    )
    section = Section("Time to the same objective", text)
    for limit in results.limits:
        found = {name: each for name in results.rivals if (each := races(results, name, limit))}
        if not found:
            continue
        rows = [[name, *_cells(each)] for name, each in found.items()]
        columns = ["Against", "Instances", "Sooner", "Level", "Later", "Never", "Speed-up"]
        caption = f"{results.baseline} against the others, with runs of {limit_text(limit)}."
        draw = functools.partial(_draw, results, found)
        legend = (
            f"Above the diagonal, {results.baseline} was sooner. Filled: it ended at the same "
            "objective. Hollow: it went on to a better one. Cross: it never got there."
        )
        name = named("times", limit)
        section.items.extend([Table(name, caption, columns, rows), Figure(name, legend, draw)])
    return section


def _cells(found: list[Race]) -> list[str]:
    ratios = [race.rival / race.baseline for race in found if race.baseline < math.inf]
    n_sooner, n_later = sum(ratio > 1 for ratio in ratios), sum(ratio < 1 for ratio in ratios)
    counts = len(found), n_sooner, ratios.count(1), n_later, len(found) - len(ratios)
    return [*map(str, counts), f"{statistics.geometric_mean(ratios):.3g}×" if ratios else NOTHING]


def _draw(results: Results, found: dict[str, list[Race]], figure: Any) -> None:
    n_columns = min(len(found), _PANELS_IN_A_ROW)
    n_rows = math.ceil(len(found) / n_columns)
    figure.set_size_inches(3.2 * n_columns, 3.1 * n_rows)
    longest = max(t for each in found.values() for race in each for t in race[:2] if t < math.inf)
    span = (0.6 * _SHORTEST_SECONDS, max(0.1, 3 * longest))
    for panel, (rival, each) in enumerate(found.items(), 1):
        axes, ink = figure.add_subplot(n_rows, n_columns, panel), color(results.names.index(rival))
        axes.plot(span, span, color="#999999", linewidth=0.8, zorder=1)
        for race in each:
            marker = "o" if race.baseline < math.inf else "x"
            place, fill = min(race.baseline, 0.8 * span[1]), ink if race.ends_equal else "none"
            axes.plot(place, race.rival, marker, color=ink, markerfacecolor=fill, markersize=4.5)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
        axes.set(
            xlabel=f"{one_line(results.baseline)}, seconds", ylabel=f"{one_line(rival)}, seconds"
        )
        axes.grid(True)
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)
