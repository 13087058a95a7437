"""The least difference between two objectives, if there is one."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from lsframework.search.state import State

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
