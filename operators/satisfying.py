"""The quadratic satisfying move (He, Lin and Cai, Definition 1)."""

from __future__ import annotations

import math

from lsframework.plugin import Operator, State, hookimpl
from lsframework_operators.roots import (
    equality_steps,
    gradient_of,
    linear_threshold,
    quadratic_thresholds,
)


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
        for entry in state.entries_of_row(row):
            first, second = self.values_for(state, entry)
            self.offer(state, entry, first)
            self.offer(state, entry, second)

    @hookimpl
    def count_slots(self, state: State) -> int:
        return self.n_roots * min(state.n_violated * self.longest_row, state.n_entries)

    @hookimpl
    def move_at(self, state: State, slot: int) -> None:
        entry, root = (slot >> 1, slot & 1) if self.n_roots == 2 else (slot, 0)
        if state.n_violated * self.longest_row < state.n_entries:
            index, position = divmod(entry, self.longest_row)
            entries = state.entries_of_row(state.violated_rows()[index])
            if position >= len(entries):
                return
            entry = entries[position]
        row = state.entry_row[entry]
        if state.violation(row, state.excess[row]) > 0:
            first, second = self.values_for(state, entry)
            self.offer(state, entry, second if root else first)

    def offer(self, state: State, entry: int, value: float) -> None:
        if not math.isnan(value):
            state.propose(state.entry_variable[entry], value)

    def values_for(self, state: State, entry: int) -> tuple[float, float]:
        """Up to two new values, stopped at the bounds; NaN stands for a missing one."""
        row, variable = state.entry_row[entry], state.entry_variable[entry]
        square, gradient = state.entry_square[entry], gradient_of(state, entry)
        value, excess = state.value[variable], state.excess[row]
        if square == 0:
            blocking_bound = (
                state.lower[variable] if gradient * excess > 0 else state.upper[variable]
            )
            if gradient == 0 or value == blocking_bound:
                return math.nan, math.nan
        if state.is_equality[row]:
            first, second = equality_steps(square, gradient, excess)
        elif square == 0:
            first, second = linear_threshold(gradient, excess), math.nan
        else:
            first, second = quadratic_thresholds(square, gradient, excess)
        if not math.isnan(first):
            first = state.clamp(variable, value + first)
        if not math.isnan(second):
            second = state.clamp(variable, value + second)
        return first, second if second != first else math.nan
