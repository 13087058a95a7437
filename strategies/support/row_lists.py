"""The rows as lists side by side, which a search over its own copy of the point scans fastest."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
from scipy import sparse

from lsframework.plugin import Record, State

# A grain that is this much finer than a coefficient is as good as none.
_MOST_GRAINS = 1_000_000


class RowLists(Record):
    """Row r has the positions `start[r]` to `start[r + 1]`. Get it with `state.shared`."""

    def __init__(self, state: State) -> None:
        entries = np.arange(state.n_entries, dtype=np.int32)
        shape = state.n_rows, state.n_variables
        by_row = sparse.csr_array((entries, (state.entry_row, state.entry_variable)), shape)
        self.start = by_row.indptr.astype(np.int32)
        self.variable = by_row.indices.astype(np.int32)
        self.entry = by_row.data
        #: Constant in a linear row alone.
        self.coefficient = state.entry_slope[self.entry]

    def largest(self, values: np.ndarray) -> np.ndarray:
        """For each row, the largest of these values of its positions, and at least 0."""
        largest, is_filled = np.zeros(len(self.start) - 1), np.diff(self.start) > 0
        largest[is_filled] = np.maximum.reduceat(values, self.start[:-1][is_filled])
        return np.maximum(largest, 0)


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
