"""The rows as lists side by side, which a search over its own copy of the point scans fastest."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.plugin import Record, State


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
