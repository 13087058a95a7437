"""Exchanges within the core of a knapsack (Balas and Zemel, 1980).

Items are ranked by their gain for each unit of capacity, with the rows priced by their weights.
Only those near the border between taken and left are worth moving.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import TOLERANCE, Operator, State, hookimpl, parameter
from lsframework_operators.support.trial import Trial

# A move begins with up to this many random steps, and repairs up to this many violated rows.
_MOST_FIRST_STEPS, _MOST_REPAIRED_ROWS = 3, 32
# The highest chance of skipping an item while dropping or filling.
_MOST_SKIPPING = 0.7
# A core serves until its moves have taken this multiple of the effort of finding it.
_CORE_LIFE = 2


def knapsack_items(state: State) -> np.ndarray:
    """The variables in a row of uneven sizes, and only in linear inequalities of one sign."""
    row, variable, count = state.entry_row, state.entry_variable, state.n_variables
    n_uneven = np.bincount(row, np.abs(state.entry_slope) != state.row_scale[row], state.n_rows)
    signs = np.bincount(row, np.sign(state.entry_slope), state.n_rows)
    is_other = state.is_equality | ~state.is_linear | (np.abs(signs) < state.row_length)
    is_item = np.zeros(count, bool)
    is_item[variable[(n_uneven > 0)[row]]] = True
    is_item[variable[is_other[row]]] = False
    return np.flatnonzero(is_item & state.is_integer & (state.lower < state.upper)).astype(np.int32)


class KnapsackExchange(Operator):
    """Swap a few items near the critical ratio, drop the worst to fit, and fill with the best."""

    #: The core has up to this many taken items, and as many left ones.
    core_size: int = parameter(48, minimum=2)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return len(state.shared(knapsack_items)) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.trial = Trial(state)
        self.items = state.shared(knapsack_items)
        self.direction = np.zeros(state.n_variables)
        # Side 0 has the worst taken items and side 1 the best left ones, most urgent first.
        self.core = np.zeros((2, self.core_size + 1), np.int32)
        self.urgency = np.zeros((2, self.core_size + 1))
        self.count = np.zeros(2, np.int64)
        self.budget = 0

    @hookimpl
    def random_move(self, state: State) -> None:
        if self.budget <= 0:
            self.find_core(state)
        effort, trial = state.effort, self.trial
        for _ in range(1 + state.random_below(_MOST_FIRST_STEPS)):
            side = state.random_below(2)
            if self.count[side] > 0:
                rank = int(self.count[side] * state.random() ** 2)
                self.try_step(state, self.core[side, rank], side, np.inf)
        for row in state.violated_rows()[:_MOST_REPAIRED_ROWS]:
            trial.open(row)
        for side in range(2):
            skipping = _MOST_SKIPPING * state.random() ** 2
            for variable in self.core[side, : self.count[side]]:
                if side == 0 and trial.next_broken_row(state) < 0:
                    break
                if state.random() > skipping:
                    self.try_step(state, variable, side, TOLERANCE if side else -TOLERANCE)
        trial.offer(state)
        self.budget -= 20 + state.effort - effort

    def try_step(self, state: State, variable: int, side: int, most_violation: float) -> None:
        step = self.direction[variable] * (2 * side - 1)
        value = state.clamp(variable, state.value[variable] + step)
        is_possible = value != state.value[variable] and self.trial.step[variable] == 0
        if is_possible and self.trial.violation_change(state, variable, value) <= most_violation:
            self.trial.change(state, variable, value)

    def find_core(self, state: State) -> None:
        most, effort = int(2 * (self.core_size / 2) ** state.random()), state.effort
        self.count[0] = self.count[1] = 0
        for variable in self.items:
            size = 0.0
            for entry in state.entries_of_variable(variable):
                size += state.weight[state.entry_row[entry]] * state.entry_slope[entry]
            state.effort += 3 + len(state.rows_of(variable))
            self.direction[variable] = direction = np.sign(size)
            value = state.value[variable]
            for side in range(2 if size != 0 else 0):
                moved = state.clamp(variable, value + direction * (2 * side - 1))
                gain = -state.objective_change(variable, moved)
                if moved != value and (side == 0 or gain > 0):
                    self.rank(side, variable, gain / abs(size), most)
        self.budget = _CORE_LIFE * (state.effort - effort)

    def rank(self, side: int, variable: int, urgency: float, most: int) -> None:
        position = self.count[side]
        while position > 0 and self.urgency[side, position - 1] < urgency:
            self.core[side, position] = self.core[side, position - 1]
            self.urgency[side, position] = self.urgency[side, position - 1]
            position -= 1
        self.core[side, position], self.urgency[side, position] = variable, urgency
        self.count[side] = min(self.count[side] + 1, most)
