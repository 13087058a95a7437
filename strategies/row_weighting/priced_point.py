"""A weighted point with a linear objective, and the lists that a search over it needs."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import State
from lsframework_operators.support.groups import disjoint_groups
from lsframework_strategies.row_weighting.weighted_point import WeightedPoint

# The step at which a variable counts as moved at first: so long ago that no usual tenure bars it.
_LONG_AGO = -1000


class PricedPoint(WeightedPoint):
    def __init__(self, state: State, cost: np.ndarray) -> None:
        super().__init__(state, cost)
        self.cost = cost
        self.n_steps = 0
        self.moved_at = np.full(state.n_variables, _LONG_AGO)

        #: The variables that can lower the objective.
        self.downhill = np.zeros(state.n_variables, np.int32)
        self.downhill_position = np.full(state.n_variables, -1, np.int32)
        self.n_downhill = 0

        self.saved, self.saved_objective = state.value.copy(), math.inf
        self.unsaved = np.zeros(state.n_variables, np.int32)
        self.is_unsaved = np.zeros(state.n_variables, bool)
        self.n_unsaved = 0

        group_rows, _, group_of = state.shared(disjoint_groups)
        #: Each variable's one-hot row, or -1.
        self.group_row = np.r_[group_rows, -1][group_of].astype(np.int32)
        is_unfit = np.isin(self.group_row, self.group_row[~self.is_kept])
        self.group_row[is_unfit] = -1
        #: Where each variable, and the one that was last set to 1, stand in their one-hot row.
        self.own_position = np.zeros(state.n_variables, np.int32)
        entry_row = np.repeat(np.arange(state.n_rows, dtype=np.int32), state.row_length)
        in_group = np.flatnonzero(entry_row == self.group_row[self.rows.variable])
        self.own_position[self.rows.variable[in_group]] = in_group
        self.active_position = self.rows.start[:-1].copy()

    def begin(self, state: State) -> None:
        self.rescore(state)
        for variable in range(state.n_variables):
            self.list_variable(state, variable)

    def is_held(self, variable: int) -> bool:
        """Whether the variable is in a one-hot row that holds."""
        row = self.group_row[variable]
        if row < 0 or self.excess[row] != 0:
            return False
        return self.value[self.rows.variable[self.active_position[row]]] == 1

    def move(self, state: State, variable: int, value: float) -> None:
        self.assign(variable, value)
        self.moved_at[variable] = self.n_steps
        self.list_variable(state, variable)
        if not self.is_unsaved[variable]:
            self.is_unsaved[variable], self.unsaved[self.n_unsaved] = True, variable
            self.n_unsaved += 1

    def save(self) -> None:
        for variable in self.unsaved[: self.n_unsaved]:
            self.saved[variable], self.is_unsaved[variable] = self.value[variable], False
        self.n_unsaved, self.saved_objective = 0, self.objective

    def list_variable(self, state: State, variable: int) -> None:
        cost, position = self.cost[variable], self.downhill_position[variable]
        bound = state.lower[variable] if cost > 0 else state.upper[variable]
        is_downhill = cost != 0 and self.value[variable] != bound
        if self.group_row[variable] >= 0 and self.value[variable] == 1:
            self.active_position[self.group_row[variable]] = self.own_position[variable]
        if is_downhill and position < 0:
            self.downhill[self.n_downhill] = variable
            self.downhill_position[variable] = self.n_downhill
            self.n_downhill += 1
        elif position >= 0 and not is_downhill:
            self.n_downhill -= 1
            self.downhill[position] = last = self.downhill[self.n_downhill]
            self.downhill_position[last] = position
            self.downhill_position[variable] = -1
