"""One-hot groups: disjoint rows that say "exactly one of these binary variables is 1"."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State

# A coefficient equals the right side if it is within this share of it.
_ROUNDING = 1e-9


def one_hot_rows(state: State) -> np.ndarray:
    """All rows of that form, disjoint or not."""
    entries = np.flatnonzero(state.is_equality[state.entry_row])
    variable, row = state.entry_variable[entries], state.entry_row[entries]
    slope = state.entry_slope[entries]
    is_free_binary = (state.is_binary & (state.lower < state.upper))[variable]
    chosen = np.bincount(row, slope * state.value[variable], state.n_rows)
    right_side = (chosen - state.excess)[row]
    is_odd = ~is_free_binary | (np.abs(slope - right_side) > _ROUNDING * np.abs(right_side))
    is_plain = np.bincount(row[is_odd], minlength=state.n_rows) == 0
    return np.flatnonzero(is_plain & state.is_equality & state.is_linear & (state.row_length > 1))


def disjoint_groups(state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The groups' rows, the variables in any group, and each variable's group or -1."""
    group_of = np.full(state.n_variables, -1, np.int32)
    rows: list[int] = []
    for row in one_hot_rows(state).tolist():
        members = state.variables_of(row)
        if group_of[members].max() < 0:
            group_of[members] = len(rows)
            rows.append(row)
    return np.array(rows, np.int32), np.flatnonzero(group_of >= 0).astype(np.int32), group_of


class Groups(Record):
    """Disjoint one-hot rows, and the variable that each has chosen."""

    def __init__(self, state: State) -> None:
        self.rows, self.members, self.group_of = state.shared(disjoint_groups)
        self.last_chosen = np.zeros(len(self.rows), np.int32)
        self.last_chosen[self.group_of[self.members]] = self.members

    def chosen(self, state: State, group: int) -> int:
        """A variable of the group that is 1, or -1."""
        if state.value[self.last_chosen[group]] == 0:
            state.effort += state.row_length[self.rows[group]] // 3
            for variable in state.variables_of(self.rows[group]):
                if state.value[variable] == 1:
                    self.last_chosen[group] = variable
                    return variable
            return -1
        return self.last_chosen[group]
