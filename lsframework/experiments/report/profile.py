"""Performance profiles: of the time to the best solution, and of the final gap."""

from __future__ import annotations

import functools
import math
from typing import Any

from lsframework.experiments.report.document import Figure, Section, named
from lsframework.experiments.report.drawing import line_style, plain_ticks
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.quality import means
from lsframework.experiments.report.results import Limit, Results

# Below this, start-up noise would decide who is fastest.
_SHORTEST_SECONDS = 0.01
_SMALLEST_GAP_PERCENT = 1e-3


def time_ratios(results: Results, limit: Limit) -> dict[str, list[float]]:
    """Each contender's times to the best value found, over the fastest one's, or infinity."""
    ratios: dict[str, list[float]] = {name: [] for name in results.active(limit)}
    shortest = results.budgets[limit].least(_SHORTEST_SECONDS)
    for instance in results.instances:
        values = results.medians(instance, limit)
        best = min(values.values(), default=math.inf)
        times = {
            name: max(shortest, results.time_to(best, instance, name, limit))
            for name in values
            if results.has_times(name)
        }
        fastest = min(times.values(), default=math.inf)
        for name, seconds in times.items():
            ratios[name].append(seconds / fastest if max(best, seconds) < math.inf else math.inf)
    return ratios


def section(results: Results) -> Section:
    text = (
        "Left, Dolan and Moré's profile: the share of a solver's instances on which it reached the "
        "best value found, within a factor of the least that any solver spent on it. "
        "Right, the share on which it ended within a gap. Higher is better."
    )
    section = Section("Performance profile", text)
    for limit in filter(results.active, results.limits):
        draw = functools.partial(_draw, results, limit)
        budget = results.budgets[limit]
        caption = f"At {budget}. {budget.least_note(_SHORTEST_SECONDS)}"
        section.items.append(Figure(named("profile", limit), caption, draw))
    return section


def _draw(results: Results, limit: Limit, figure: Any) -> None:
    figure.set_size_inches(9.5, max(3.6, 0.6 + 0.21 * len(results.active(limit))))
    by_time, by_gap = figure.subplots(1, 2, sharey=True)
    ratios = time_ratios(results, limit)
    finite = [ratio for values in ratios.values() for ratio in values if ratio < math.inf]
    widest = max(10.0, 1.5 * max(finite, default=1.0))
    lines, labels = [], []
    for name, values in ratios.items():
        style, instances = line_style(results.names.index(name)), results.ran_on(limit, name)
        gaps = [100 * gap for gap in means(results, results.gap, name, limit, instances)]
        # An instance that nobody solved may have no reference, and so no gap.
        gaps += [100.0] * (len(instances) - len(gaps))
        _share_below(by_time, values, 1.0, widest, style)
        lines += _share_below(by_gap, gaps, _SMALLEST_GAP_PERCENT, 100.0, style)
        labels.append(f"{one_line(name)} ({len(instances)})")
    noun = results.budgets[limit].noun.capitalize()
    by_time.set(xlabel=f"{noun} over the least of any solver")
    by_time.set(ylabel="Share of instances", ylim=(0, 103))
    by_time.yaxis.set_major_formatter("{x:.0f}%")
    by_gap.set(xlabel="Final gap")
    plain_ticks(by_time.xaxis, "×")
    plain_ticks(by_gap.xaxis, "%")
    figure.legend(lines, labels, loc="outside right upper", title="Solver (instances)")


def _share_below(axes: Any, values: list[float], low: float, high: float, style: Any) -> list[Any]:
    steps = [low, *sorted(value for value in values if low < value < high), high]
    shares = [
        100 * sum(v <= step and v < high for v in values) / (len(values) or 1) for step in steps
    ]
    axes.set(xscale="log", xlim=(low, high))
    axes.grid(True)
    return axes.step(steps if values else [], shares if values else [], where="post", **style)
