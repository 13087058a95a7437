"""The paper's plot of solving times: who comes sooner to the same objective."""

from __future__ import annotations

import functools
import math
import statistics
from typing import Any, NamedTuple

from lsframework.experiments.measures import beats
from lsframework.experiments.report.budget import Budget
from lsframework.experiments.report.document import (
    NOTHING,
    Figure,
    Section,
    Table,
    named,
)
from lsframework.experiments.report.drawing import GUIDE, color, label, log_axis, panels
from lsframework.experiments.report.results import Limit, Results

_SHORTEST_SECONDS = 0.001


class Race(NamedTuple):
    """What each spent to come to the rival's final objective. Infinite means never."""

    baseline: float
    rival: float
    ends_equal: bool


def races(results: Results, rival: str, limit: Limit) -> list[Race]:
    pair, found = (results.baseline, rival), []
    shortest = results.budgets[limit].least(_SHORTEST_SECONDS)
    for instance in results.ran_on(limit, *pair):
        ours, goal = (results.median(instance, name, limit) for name in pair)
        if goal < math.inf:
            first, second = (
                max(shortest, results.time_to(goal, instance, name, limit)) for name in pair
            )
            if second < math.inf:  # A merged result may have no time.
                found.append(Race(first, second, not beats(ours, goal) and first < math.inf))
    return found


def section(results: Results) -> Section:
    text = (
        f"What {results.baseline} spent to reach each other solver's final objective, beside "
        "that solver's own. The speed-up is the geometric mean of the other's over it, and "
        "leaves out the instances under Never."
    )
    section = Section("Time to the same objective", text)
    for limit in results.limits:
        found = {name: each for name in results.rivals if (each := races(results, name, limit))}
        if not found:
            continue
        rows = [[name, *_cells(each)] for name, each in found.items()]
        columns = ["Against", "Instances", "Sooner", "Level", "Later", "Never", "Speed-up"]
        budget = results.budgets[limit]
        caption = f"{results.baseline} against the others in {budget.unit}, with runs of {budget}. "
        caption += budget.least_note(_SHORTEST_SECONDS)
        draw = functools.partial(_draw, results, found, budget)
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


def _draw(results: Results, found: dict[str, list[Race]], budget: Budget, figure: Any) -> None:
    longest = max(t for each in found.values() for race in each for t in race[:2] if t < math.inf)
    shortest = budget.least(_SHORTEST_SECONDS)
    span = (0.6 * shortest, max(100 * shortest, 3 * longest))
    for axes, (rival, each) in zip(panels(figure, len(found), 3.2, 3.1), found.items()):
        ink = color(results.names.index(rival))
        axes.plot(span, span, **GUIDE)
        for race in each:
            marker = "o" if race.baseline < math.inf else "x"
            place, fill = min(race.baseline, 0.8 * span[1]), ink if race.ends_equal else "none"
            axes.plot(place, race.rival, marker, color=ink, markerfacecolor=fill, markersize=4.5)
        for which, name in (("x", results.baseline), ("y", rival)):
            log_axis(axes, which, shortest, has_zero=False)
            axes.set(**{f"{which}lim": span, f"{which}label": label(f"{name}, {budget.unit}")})
        axes.grid(True)
