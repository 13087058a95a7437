"""The quadratic satisfying move (He, Lin and Cai, Definition 1)."""

from __future__ import annotations

import math

from lsframework.plugin import Operator, State, hookimpl, natural_indices
from lsframework_operators.support.roots import gradient_of, satisfying_steps


@natural_indices
class SatisfyingMove(Operator):
    """Set one variable of a violated row to the threshold at which the row holds."""

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.longest_row = int(state.row_length.max())
        self.n_roots = 2 if state.entry_square.any() else 1

    @hookimpl
    def moves_for_row(self, state: State, row: int) -> None:
        excess, is_equality = state.excess[row], state.is_equality[row]
        state.effort += 3 * state.row_length[row]
        for entry in state.entries_of_row(row):
            if self.is_blocked(state, entry, excess):
                continue
            variable = state.entry_variable[entry]
            if state.is_binary[variable] and (
                not is_equality or abs(state.entry_slope[entry]) == abs(excess)
            ):
                # The threshold is at the other bound or beyond it: no root is needed.
                state.propose(variable, 1 - state.value[variable])
            else:
                first, second = self.values_for(state, entry)
                self.offer(state, entry, first)
                self.offer(state, entry, second)

    @hookimpl
    def count_slots(self, state: State) -> int:
        return self.n_roots * min(state.n_violated * self.longest_row, state.n_entries)

    @hookimpl
    def move_at(self, state: State, slot: int) -> None:
        state.effort += 4
        entry, root = (slot >> 1, slot & 1) if self.n_roots == 2 else (slot, 0)
        if state.n_violated * self.longest_row < state.n_entries:
            index, position = divmod(entry, self.longest_row)
            entries = state.entries_of_row(state.violated_rows()[index])
            if position >= len(entries):
                return
            entry = entries[position]
        row = state.entry_row[entry]
        excess = state.excess[row]
        if state.violation(row, excess) > 0 and not self.is_blocked(state, entry, excess):
            first, second = self.values_for(state, entry)
            self.offer(state, entry, second if root else first)

    def is_blocked(self, state: State, entry: int, excess: float) -> bool:
        """Whether the row is linear in the variable, and the variable cannot move the right way."""
        variable, push = state.entry_variable[entry], state.entry_slope[entry] * excess
        bound = state.lower[variable] if push > 0 else state.upper[variable]
        return (push == 0 or state.value[variable] == bound) and state.entry_square[entry] == 0

    def offer(self, state: State, entry: int, value: float) -> None:
        if not math.isnan(value):
            state.propose(state.entry_variable[entry], value)

    def values_for(self, state: State, entry: int) -> tuple[float, float]:
        """Up to two new values, stopped at the bounds; NaN stands for a missing one."""
        row, variable = state.entry_row[entry], state.entry_variable[entry]
        value, gradient = state.value[variable], gradient_of(state, entry)
        first, second = satisfying_steps(state, entry, gradient, state.excess[row])
        if not math.isnan(first):
            first = state.clamp(variable, value + first)
        if not math.isnan(second):
            second = state.clamp(variable, value + second)
        return first, second if second != first else math.nan
