"""Mends a point that only an outside solver's relative tolerances accept."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.exact.landing import activities, jacobian
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats

# Relative to the largest value. A point that needs more is wrong, and not merely inexact.
_LARGEST_CHANGE = 1e-4
# Changes are measured in this unit, which makes the LP's own tolerance negligible.
_UNIT = 1e-3
_SECONDS = 1.0


def repaired(problem: Problem, x: Floats) -> Floats:
    """The nearest point with these integers at which the rows' tangents hold, or else `x`."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    (free,) = (~problem.is_integer).nonzero()
    activity, slopes = activities(problem, x)[0], jacobian(problem, x)
    # A row of integers alone cannot be helped, and the check will judge it.
    slopes = slopes[:, free]
    (rows,) = np.diff(slopes.indptr).nonzero()
    low, high = ((side - activity)[rows] / _UNIT for side in (problem.row_lower, problem.row_upper))
    room = np.append((problem.upper - x)[free], (x - problem.lower)[free])
    room = np.clip(room, 0, _LARGEST_CHANGE * np.abs(x[free]).max(initial=1))
    found = milp(
        np.ones(len(room)),
        bounds=Bounds(0, room / _UNIT),
        constraints=LinearConstraint(sparse.hstack([slopes[rows], -slopes[rows]]), low, high),
        options={"time_limit": _SECONDS},
    )
    if found.x is None:
        return x
    up, down = np.split(found.x * _UNIT, 2)
    mended = x.copy()
    mended[free] += up - down
    return mended
