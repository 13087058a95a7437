"""Adds the objective's convex squares to a linearised sub-problem, as piecewise-linear terms."""

from __future__ import annotations

from typing import Any

import numpy as np

# The secants of a parabola from 0 to 0.1, 0.4 and 1, on both sides.
_PIECE_WIDTHS = (0.1, 0.3, np.inf) * 2
_PIECE_SLOPES = (0.1, 0.5, 1.4) * 2
# With more squares than this, a variable at a bound gets one secant of this slope, and others none.
_MOST_BENT, _SINGLE_SLOPE = 400, 0.3


def with_curvature(task: Any, center: np.ndarray, square: np.ndarray, span: np.ndarray) -> Any:
    """Add `square * (x - center)**2` to a linear task, in straight pieces up to about `span`."""
    bent = np.flatnonzero((square > 0) & (span > 0))
    if len(bent) > _MOST_BENT:
        # From a bound, one secant needs no row.
        lower, upper = task["lower"][bent], task["upper"][bent]
        side = 1.0 * (center[bent] == lower) - (center[bent] == upper)
        cost = task["cost"].copy()
        cost[bent] += _SINGLE_SLOPE * side * square[bent] * span[bent]
        return task | {"cost": cost}
    count, first = len(bent), len(task["cost"])
    n_pieces = len(_PIECE_SLOPES)
    pieces = first + np.arange(count * n_pieces).reshape(count, n_pieces)
    signs = np.repeat([1.0, -1.0], n_pieces // 2)
    additions = {
        "cost": np.outer(square[bent] * span[bent], _PIECE_SLOPES),
        "lower": np.zeros(pieces.size),
        "upper": np.outer(span[bent], _PIECE_WIDTHS),
        "is_integer": np.zeros(pieces.size, bool),
        "indptr": task["indptr"][-1] + (n_pieces + 1) * np.arange(1, count + 1),
        "indices": np.c_[bent, pieces],
        "data": np.tile(np.r_[1.0, signs], count),
        "row_lower": center[bent],
        "row_upper": center[bent],
    }
    return task | {key: np.r_[task[key], np.ravel(added)] for key, added in additions.items()}
