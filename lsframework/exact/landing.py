"""Moves a solution that holds only within the tolerance onto its constraints.

A violation of 1e-6 in a row with a large dual value can beat the true optimum by far more. The
method is Gauss-Newton with an active set: the least change of the continuous variables that makes
the violated rows hold with equality, while variables that reach a bound stay there.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.model.problem import Problem
from lsframework.model.terms import Floats

# A violation below this share of the sum of a row's terms' sizes is rounding.
_ROUNDING = 1e-13
_MOST_SOLVES = 8
# The iteration limit and the tolerance of each least-squares solve.
_MOST_ITERATIONS, _ACCURACY = 60, 1e-12


def landing(problem: Problem, x: Floats) -> tuple[Floats, int]:
    """A point with the same integers whose rows hold up to rounding, and the solves that it took.

    The point is `x` itself if that is one, or if no solve comes closer.
    """
    point, is_free = x, ~problem.is_integer & (problem.lower < problem.upper)
    is_active, best, least = problem.row_lower == problem.row_upper, x, np.inf
    for n_solves in range(_MOST_SOLVES + 1):
        activity, size = activities(problem, point)
        miss = np.clip(activity, problem.row_lower, problem.row_upper) - activity
        is_violated = np.abs(miss) > _ROUNDING * size
        if not is_violated.any():
            return point, n_solves
        if (worst := np.abs(miss).max()) < least:
            best, least = point, worst
        if n_solves == _MOST_SOLVES:
            break
        is_active |= is_violated
        slopes = jacobian(problem, point)[is_active][:, is_free]
        if not slopes[is_violated[is_active]].nnz:
            break
        moved = point.copy()
        moved[is_free] += _least_change(slopes, miss[is_active])
        point = np.clip(moved, problem.lower, problem.upper)
        is_free = is_free & (point == moved)
    return best, n_solves


def jacobian(problem: Problem, x: Floats) -> sparse.csr_array:
    """The rows' gradients at `x`."""
    terms, slopes = problem.row_quadratic, problem.row_linear
    for variable, other in ((terms.first, terms.second), (terms.second, terms.first)):
        entries = terms.coefficient * x[other], (terms.row, variable)
        slopes = slopes + sparse.csr_array(entries, slopes.shape)
    return slopes


def activities(problem: Problem, x: Floats) -> tuple[Floats, Floats]:
    """Each row's value, and the sum of its terms' sizes."""
    terms, rows = problem.row_quadratic, problem.row_linear
    products = terms.coefficient * x[terms.first] * x[terms.second]
    return (
        rows @ x + np.bincount(terms.row, products, problem.n_rows),
        abs(rows) @ np.abs(x) + np.bincount(terms.row, np.abs(products), problem.n_rows),
    )


def _least_change(slopes: sparse.csr_array, miss: Floats) -> Floats:
    from scipy.sparse.linalg import lsqr

    # Rows of equal length keep the system well conditioned.
    length = np.sqrt(slopes.power(2).sum(axis=1))
    factor = np.divide(1, length, out=np.zeros(len(length)), where=length > 0)
    scaled = sparse.diags_array(factor) @ slopes
    return lsqr(scaled, factor * miss, atol=_ACCURACY, btol=_ACCURACY, iter_lim=_MOST_ITERATIONS)[0]
