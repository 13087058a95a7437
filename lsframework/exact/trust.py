"""How far SCIP's word can be trusted that a model holds nothing better."""

from __future__ import annotations

import numpy as np

from lsframework.model.problem import Problem
from lsframework.search.grain import objective_grain
from lsframework.search.state import State

# Ranges of the rows' coefficients, the sides and the bounds. Within the first, SCIP's usual
# tolerances suffice. Beyond the second, even its tightest ones make a proof worthless.
_TAME, _PROVABLE = (1e-2, 1e4), (1e-7, 1e9)
# The same for the ratio between coefficients, those of the objective or those of the rows.
_TAME_RATIO, _PROVABLE_RATIO = 1e4, 1e9
# SCIP cannot tell neighbouring values apart in an objective of more grains.
_MOST_GRAINS = 1e9
# A coefficient may miss a number of this many digits by rounding, or else by more than SCIP sees.
_ROUND_DIGITS, _UNSEEN_MISS = 3, (1e-14, 1e-8)
# Within this reach of a bound, such a miss changes a row by at most 1e-4 of its coefficient.
_NEAR = 1e4


class Scaling:
    """What a problem's numbers alone say. The objective's own scale plays no part."""

    def __init__(self, problem: Problem) -> None:
        rows = _range(problem.row_linear.data, problem.row_quadratic.coefficient)
        costs = _range(problem.objective_linear, problem.objective_quadratic.coefficient)
        stated = [each[-2:] for each in problem._conditions.indicators + problem._conditions.semis]
        sides = problem.row_lower, problem.row_upper, np.ravel(stated)
        _, farthest = _range(problem.lower, problem.upper, *sides)
        ratio = max(largest / smallest for smallest, largest in (rows, costs))
        smallest, largest = rows[0], max(rows[1], farthest)
        #: Whether a sub-problem that has grown to the whole model is a proof as it stands.
        self.is_tame = _TAME[0] <= smallest and largest <= _TAME[1] and ratio <= _TAME_RATIO
        self._is_provable = (
            _PROVABLE[0] < smallest and largest < _PROVABLE[1] and ratio < _PROVABLE_RATIO
        )
        # Rows that SCIP takes for parallel may meet far out, unless bounds keep the variables near.
        is_open = np.isinf(problem.upper - problem.lower)[problem.row_linear.indices]
        sizes = np.abs(problem.row_linear.data[is_open])
        self._may_meet_far_out = _is_almost_round(sizes[sizes > 0]).any()

    @property
    def allows_refutation(self) -> bool:
        """Whether SCIP's tightest tolerances can show that there is no solution at all."""
        return self._is_provable and not self._may_meet_far_out


class Trust(Scaling):
    """Get it with `state.shared`."""

    def __init__(self, state: State) -> None:
        super().__init__(state.problem)

    def allows_proof(self, state: State) -> bool:
        grain = state.shared(objective_grain)
        is_too_fine = grain > 0 and _MOST_GRAINS * grain <= abs(state.best_objective) < np.inf
        is_doubtful = self._may_meet_far_out and not _reach(state) < _NEAR
        return self._is_provable and not (is_too_fine or is_doubtful)


def _reach(state: State) -> float:
    """How far from its bound the objective lets an unbounded variable go in a better solution."""
    costs = np.abs(state.linear)
    least_cost = costs[np.isinf(state.upper - state.lower)].min()
    if state.best_objective == np.inf or least_cost == 0 or len(state.problem.objective_quadratic):
        return np.inf
    distance = np.abs(state.best_value - np.where(state.linear > 0, state.lower, state.upper))
    return float(costs[costs > 0] @ distance[costs > 0] / least_cost)


def _is_almost_round(sizes: np.ndarray) -> np.ndarray:
    """As 1.0000000001 is, and 0.3333333333 by its reciprocal."""
    sizes = np.r_[sizes, 1 / sizes]
    digits = sizes / 10.0 ** (np.floor(np.log10(sizes)) + 1 - _ROUND_DIGITS)
    miss = np.abs(digits - np.rint(digits)) / digits
    return (_UNSEEN_MISS[0] < miss) & (miss < _UNSEEN_MISS[1])


def _range(*parts: np.ndarray) -> tuple[float, float]:
    """The smallest and the largest magnitude, leaving out 0 and infinity."""
    sizes = np.abs(np.concatenate(parts))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)
