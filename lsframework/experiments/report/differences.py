"""How large each solver's difference from the baseline is, and on which instances it arises."""

from __future__ import annotations

import functools
from typing import Any

from lsframework.experiments.report import convergence, correlation
from lsframework.experiments.report.document import (
    NOTHING,
    Figure,
    Section,
    Table,
    best_if,
    named,
)
from lsframework.experiments.report.drawing import GUIDE, color, label, panels, percent_axis
from lsframework.experiments.report.pairs import FEWEST_DIFFERENCES, LEVEL, Pairs, paired
from lsframework.experiments.report.results import Limit, Results

_CONFIDENCE = f"{1 - LEVEL:.0%}"


def section(results: Results) -> Section | None:
    text = (
        f"Each solver's gap minus that of {results.baseline}, in percentage points and paired over "
        f"the instances: below zero, the solver is better than {results.baseline}. The "
        f"{_CONFIDENCE} confidence intervals are Student's, each for one comparison alone, and "
        f"bold ones exclude zero with at least {FEWEST_DIFFERENCES} instances that differ. A few "
        "large differences make an interval wide, where the rank "
        "test above may still decide."
    )
    section = Section("Differences", text)
    for limit in results.limits:
        if gaps := paired(results, results.gap, limit):
            section.items.extend(_items(results, gaps, limit))
    return section if section.items else None


def _items(results: Results, gaps: dict[str, Pairs], limit: Limit) -> list[Table | Figure]:
    integrals = paired(results, results.primal_integral, limit)
    measures = {"Final gap": gaps} | ({"Primal integral": integrals} if integrals else {})
    rows = [
        [name, str(len(pairs.instances))]
        + [cell for each in measures.values() for cell in _cells(each.get(name))]
        for name, pairs in gaps.items()
    ]
    at, name = f"at {results.budgets[limit]}.{results.mean_note}", named("differences", limit)
    columns = ["Solver", "#inst", *["Difference", f"{_CONFIDENCE} interval"] * len(measures)]
    caption = f"Mean differences from {results.baseline} {at}"
    items: list[Table | Figure] = [Table(name, caption, columns, rows, 2, list(measures))]
    if any(pairs.margin for each in measures.values() for pairs in each.values()):
        draw = functools.partial(_draw_intervals, results, measures)
        items.append(Figure(name, f"The same, with their {_CONFIDENCE} intervals.", draw))
    if any(len(pairs.instances) > 1 and any(pairs.differences.values()) for pairs in gaps.values()):
        caption = (
            f"Each instance's final gap {at} Above the diagonal, {results.baseline} is better."
        )
        caption += " Gaps stop at 100%, so its counts can differ from those of wins."
        draw = functools.partial(_draw_scatter, results, gaps)
        items.append(Figure(named("scatter", limit), caption, draw))
    items += convergence.figures(results, gaps, integrals, limit)
    return items + correlation.items(results, gaps, limit)


def _cells(pairs: Pairs | None) -> list[str]:
    if pairs is None:
        return [NOTHING] * 2
    mean, margin = pairs.mean, pairs.margin
    if margin is None:
        return [_points(mean), NOTHING]
    interval = f"{_points(mean - margin)} to {_points(mean + margin)}"
    has_enough = sum(map(bool, pairs.differences.values())) >= FEWEST_DIFFERENCES
    return [_points(mean), best_if(abs(mean) > margin and has_enough, interval)]


def _points(share: float) -> str:
    return f"{100 * share:+.2f}" if abs(share) >= 1e-4 else f"{100 * share:+.1g}" if share else "0"


def _draw_intervals(results: Results, measures: dict[str, dict[str, Pairs]], figure: Any) -> None:
    names = list(next(iter(measures.values())))
    figure.set_size_inches(2.2 + 3.7 * len(measures), 1.0 + 0.32 * len(names))
    (row,) = figure.subplots(1, len(measures), sharey=True, squeeze=False)
    for axes, (title, rivals) in zip(row, measures.items()):
        axes.axvline(0, **GUIDE)
        for name, pairs in rivals.items():
            style = {"color": color(results.names.index(name)), "marker": "o", "capsize": 3}
            margin = None if pairs.margin is None else 100 * pairs.margin
            axes.errorbar(100 * pairs.mean, names.index(name), xerr=margin, **style)
        axes.set_yticks(range(len(names)), map(label, names))
        axes.set(title=title, ylim=(len(names) - 0.5, -0.5))
        axes.grid(True, axis="x")
    figure.supxlabel(
        f"Percentage points above {label(results.baseline, width=60)}. Left is better.",
        fontsize="medium",
    )


def _draw_scatter(results: Results, rivals: dict[str, Pairs], figure: Any) -> None:
    gaps = [100 * gap for pairs in rivals.values() for gap in (*pairs.baseline, *pairs.rival)]
    for axes, (name, pairs) in zip(panels(figure, len(rivals), 3.2, 3.2), rivals.items()):
        percent_axis(axes, "x", gaps)
        percent_axis(axes, "y", gaps)
        axes.plot(axes.get_xlim(), axes.get_xlim(), **GUIDE)
        points = ([100 * gap for gap in each] for each in (pairs.baseline, pairs.rival))
        ink = color(results.names.index(name))
        axes.plot(*points, "o", color=ink, alpha=0.6, markersize=4.5, clip_on=False)
        differences = list(pairs.differences.values())
        n_below, n_above = sum(d < 0 for d in differences), sum(d > 0 for d in differences)
        axes.set_title(f"{n_above} above, {differences.count(0)} on, {n_below} below", size=9)
        axes.set(xlabel=f"Gap of {label(results.baseline)}", ylabel=f"Gap of {label(name)}")
