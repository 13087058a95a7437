"""The gap over the run, on the instances where a solver differs most from the baseline."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import numpy as np

from lsframework.experiments.report.anytime import curve_times, gaps_at, time_axis
from lsframework.experiments.report.document import Figure, named
from lsframework.experiments.report.drawing import label, legend, line_style, panels, percent_axis
from lsframework.experiments.report.pairs import Pairs, most_different
from lsframework.experiments.report.results import Limit, Results

_MOST_INSTANCES, _MOST_RIVALS = 6, 5


def figures(
    results: Results, gaps: dict[str, Pairs], integrals: dict[str, Pairs], limit: Limit
) -> list[Figure]:
    """Only runs that were made here have a history."""
    rivals = {name: pairs for name, pairs in gaps.items() if results.kinds[name] != "merged"}
    names = most_different(rivals, _MOST_RIVALS)
    instances = differing_instances({name: gaps[name] for name in names}, integrals)
    if not instances:
        return []
    caption = (
        f"The gap against {results.budgets[limit].noun} where the solvers differ most from "
        f"{results.baseline}, in runs up to {results.budgets[limit]}.{results.mean_note}"
    ) + f" It shows the {len(names)} solvers that differ most." * (len(names) < len(rivals))
    draw = functools.partial(_draw, results, [results.baseline, *names], instances, limit)
    return [Figure(named("convergence", limit), caption, draw)]


def differing_instances(gaps: dict[str, Pairs], integrals: dict[str, Pairs]) -> list[str]:
    """The rivals choose in turn: by the difference in the gap, and then in the primal integral."""
    rankings = []
    for name, pairs in gaps.items():
        early = integrals[name].differences if name in integrals else {}
        sizes = {key: (abs(gap), abs(early.get(key, 0))) for key, gap in pairs.differences.items()}
        differing = (instance for instance, size in sizes.items() if any(size))
        rankings.append(sorted(differing, key=sizes.__getitem__, reverse=True))
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*rankings))
    return list(dict.fromkeys(filter(None, in_turn)))[:_MOST_INSTANCES]


def _draw(
    results: Results, names: list[str], instances: list[str], limit: Limit, figure: Any
) -> None:
    times, lines = curve_times(results.budgets[limit]), {}
    for axes, instance in zip(panels(figure, len(instances), 3.3, 2.7), instances):
        shown = []
        for name in names:
            if runs := results.counted(instance, name, limit):
                curve = 100 * np.mean([gaps_at(results, run, times) for run in runs], axis=0)
                style = line_style(results.names.index(name)) | {"clip_on": False, "zorder": 3}
                (lines[name],) = axes.step(times, curve, where="post", **style)
                shown += curve.tolist()
        percent_axis(axes, "y", shown)
        time_axis(axes, results.budgets[limit])
        axes.set_title(label(instance))
    figure.supylabel("Gap", fontsize="medium")
    legend(figure, lines)
