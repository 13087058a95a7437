"""The difference from the baseline against features of the instances."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from typing import Any

import numpy as np

from lsframework.experiments.report.document import NOTHING, Figure, Table, best_if, named
from lsframework.experiments.report.drawing import (
    GUIDE,
    MARKERS,
    color,
    legend,
    log_axis,
    panels,
    percent_axis,
)
from lsframework.experiments.report.pairs import FEWEST_DIFFERENCES, LEVEL, Pairs, most_different
from lsframework.experiments.report.results import FEATURES, Limit, Results
from lsframework.experiments.report.significance import holm

_FEWEST_INSTANCES, _MOST_RIVALS = 4, 4
# The p-value of a rank correlation is an approximation that needs about this many instances.
_FEWEST_FOR_A_TEST = 10
# Values that span this factor get a logarithmic axis.
_WIDE_RANGE = 20
_MARKER_STYLE = {"markersize": 4.5, "markerfacecolor": "none", "alpha": 0.8, "clip_on": False}
#: A feature's value and the difference, on each instance.
_Points = list[tuple[float, float]]


def items(results: Results, gaps: dict[str, Pairs], limit: Limit) -> list[Table | Figure]:
    """Only for the features and rivals that vary from instance to instance."""
    points = {
        (feature, name): found
        for feature in FEATURES
        for name, pairs in gaps.items()
        if (found := _points(results, feature, pairs))
    }
    if not points:
        return []
    features = list(dict.fromkeys(feature for feature, _ in points))
    rivals = {name: gaps[name] for name in gaps if any((each, name) in points for each in features)}
    cells = _cells(points)
    rows = [[name, *(cells.get((each, name), NOTHING) for each in features)] for name in rivals]
    name, at = named("features", limit), f"at {results.budgets[limit]}."
    table_caption = (
        f"Spearman's rank correlation of the gap, less that of {results.baseline}, with each "
        f"feature {at} Below zero, the "
        f"solver does better as the feature grows. Bold has p < {LEVEL} after Holm's correction."
    )
    shown = most_different(rivals, _MOST_RIVALS)
    caption = f"The final gap minus that of {results.baseline}, against features, {at}"
    caption += " Below zero is better."
    caption += f" It shows the {len(shown)} solvers that differ most." * (len(shown) < len(rivals))
    draw = functools.partial(_draw, results, {n: rivals[n] for n in shown}, features)
    columns = ["Solver", *(FEATURES[each] for each in features)]
    return [Figure(name, caption, draw), Table(name, table_caption, columns, rows)]


def _points(results: Results, feature: str, pairs: Pairs) -> _Points:
    points = [
        (value, 100 * difference)
        for instance, difference in pairs.differences.items()
        if (value := results.features(instance)[feature]) is not None
    ]
    varies = all(len(set(values)) > 1 for values in zip(*points))
    return points if varies and len(points) >= _FEWEST_INSTANCES else []


def _cells(points: dict[tuple[str, str], _Points]) -> dict[tuple[str, str], str]:
    from scipy import stats  # It takes half a second.

    tests = [stats.spearmanr(*np.array(each).T) for each in points.values()]
    p_values = holm([float(test.pvalue) for test in tests])
    return {
        key: best_if(p < LEVEL and _can_be_tested(points[key]), f"{test.statistic:+.2f}")
        for key, test, p in zip(points, tests, p_values, strict=True)
    }


def _can_be_tested(points: _Points) -> bool:
    """Ties leave the test fewer instances than it seems to have."""
    n_tied = max(max(Counter(values).values()) for values in zip(*points))
    return len(points) >= _FEWEST_FOR_A_TEST and len(points) - n_tied >= FEWEST_DIFFERENCES


def _draw(results: Results, rivals: dict[str, Pairs], features: list[str], figure: Any) -> None:
    differences = [100 * each for pairs in rivals.values() for each in pairs.differences.values()]
    marks = {}
    for axes, feature in zip(panels(figure, len(features), 3.3, 2.8), features):
        axes.axhline(0, **GUIDE)
        values = []
        for (name, pairs), marker in zip(rivals.items(), itertools.cycle(MARKERS)):
            if points := _points(results, feature, pairs):
                style = {"color": color(results.names.index(name))}
                (marks[name],) = axes.plot(*zip(*points), marker, **_MARKER_STYLE, **style)
                values += [value for value, _ in points]
        _feature_axis(axes, feature, values)
        percent_axis(axes, "y", differences, unit="")
    figure.supylabel("Difference in percentage points", fontsize="medium")
    legend(figure, marks)


def _feature_axis(axes: Any, feature: str, values: list[float]) -> None:
    least = min(filter(None, values), default=1)
    if feature.endswith("_share"):
        axes.xaxis.set_major_formatter("{x:.0%}")
    elif max(values, default=0) > _WIDE_RANGE * least:
        log_axis(axes, "x", least, has_zero=0 in values)
    axes.set_xlabel(FEATURES[feature])
