"""A move that grows one change at a time, with the rows' excess as it would be so far.

It holds only its differences from the state, and no slopes of the objective. An `OwnPoint` would
update those for each change and again for its reversal, which short chains cannot pay for.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State


class Trial(Record):
    def __init__(self, state: State) -> None:
        self.step = np.zeros(state.n_variables)
        self.changed = np.zeros(state.n_variables, np.int32)
        self.n_changed = 0
        self.shift = np.zeros(state.n_rows)
        self.slope_shift = np.zeros(state.n_entries)
        self.broken = np.zeros(state.n_rows + 1, np.int32)
        self.n_broken = 0
        self.is_broken = np.zeros(state.n_rows, bool)
        self.per_unit = 1 / state.row_scale

    def excess(self, state: State, row: int) -> float:
        return state.excess[row] + self.shift[row]

    def slope(self, state: State, entry: int) -> float:
        return state.entry_slope[entry] + self.slope_shift[entry]

    def excess_change(self, state: State, entry: int, old: float, value: float) -> float:
        return (value - old) * (
            self.slope(state, entry) + state.entry_square[entry] * (value + old)
        )

    def open(self, row: int) -> None:
        """Put the row on the list of those to repair."""
        if not self.is_broken[row]:
            self.is_broken[row] = True
            self.broken[self.n_broken] = row
            self.n_broken += 1

    def next_broken_row(self, state: State) -> int:
        """A random listed row that is still violated, or -1."""
        while self.n_broken > 0:
            position = state.random_below(self.n_broken)
            row = self.broken[position]
            if state.violation(row, self.excess(state, row)) > 0:
                return row
            self.is_broken[row] = False
            self.n_broken -= 1
            self.broken[position] = self.broken[self.n_broken]
        return -1

    def change(self, state: State, variable: int, value: float) -> None:
        old = state.value[variable]
        if value == old:
            return
        state.add(variable, value)
        self.step[variable] = value - old
        self.changed[self.n_changed] = variable
        self.n_changed += 1
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            before = self.excess(state, row)
            change = self.excess_change(state, entry, old, value)
            self.shift[row] += change
            if state.violation(row, before + change) > state.violation(row, before):
                self.open(row)
            if not state.is_linear[row]:
                neighbors, pairs = state.entry_neighbors_of(entry), state.entry_pairs_of(entry)
                for index in range(len(neighbors)):
                    self.slope_shift[neighbors[index]] += pairs[index] * (value - old)
                state.effort += len(neighbors)
        state.effort += 12 + 3 * len(state.rows_of(variable))

    def violation_change(self, state: State, variable: int, value: float) -> float:
        """What one more change would add to the violations, each in its row's own unit."""
        old, total = state.value[variable], 0.0
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            before = self.excess(state, row)
            after = before + self.excess_change(state, entry, old, value)
            total += (state.violation(row, after) - state.violation(row, before)) * self.per_unit[
                row
            ]
        state.effort += 10 + 2 * len(state.rows_of(variable))
        return total

    def objective_change(self, state: State, variable: int, value: float) -> float:
        coupling = 0.0
        for earlier in self.changed[: self.n_changed]:
            coupling += state.pair(earlier, variable) * self.step[earlier]
        return state.objective_change(variable, value) + coupling * (value - state.value[variable])

    def offer(self, state: State) -> None:
        """Offer the move, and start afresh."""
        for variable in self.changed[: self.n_changed]:
            self.step[variable] = 0.0
            for entry in state.entries_of_variable(variable):
                row = state.entry_row[entry]
                self.shift[row] = 0.0
                if not state.is_linear[row]:
                    for neighbor in state.entry_neighbors_of(entry):
                        self.slope_shift[neighbor] = 0.0
        for row in self.broken[: self.n_broken]:
            self.is_broken[row] = False
        self.n_changed = self.n_broken = 0
        state.offer()
