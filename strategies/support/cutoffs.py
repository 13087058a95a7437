"""The cutoff: the objective that a solution must reach to be better than the best."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from lsframework.plugin import State

# A grain that is this much finer than a coefficient is as good as none.
_MOST_GRAINS = 1_000_000


def objective_grain(state: State) -> float:
    """The objective of any two points differs by a multiple of this. 0 if there is no such unit."""
    if not state.is_integer[state.objective_variables].all():
        return 0.0
    products = state.problem.objective_quadratic.coefficient
    sizes = np.abs(np.r_[state.linear, state.square, products])
    if sizes.max(initial=0) < 2**53 and np.all(sizes == np.rint(sizes)):
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    # Whole numbers that were multiplied by any factor keep their ratios, up to rounding.
    smallest = sizes[sizes > 0].min()
    ratios, n_grains = np.unique(sizes) / smallest, 1
    while n_grains * ratios[-1] < _MOST_GRAINS:
        multiples = n_grains * ratios
        is_off = np.abs(multiples - np.rint(multiples)) > 1e-14 * multiples
        if not is_off.any():
            return float(smallest / n_grains)
        fraction = Fraction(multiples[is_off][0]).limit_denominator(_MOST_GRAINS)
        n_grains *= max(2, fraction.denominator)
    return 0.0


def cutoff_below(objective: float, grain: float, tolerance: float = 1e-9) -> float:
    """An objective at most this is a real improvement."""
    if objective == np.inf:
        return objective
    return objective - max(0.999 * grain, 1e-9 * abs(objective), tolerance)
