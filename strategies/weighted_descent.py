"""Finds a first solution by descent on the weighted size of the violations.

The objective plays no part. Each row's violation is measured in its own unit, and the weights are
the strategy's own, so that it does not disturb the others.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class WeightedDescent(Strategy):
    """While infeasible: take the best single change in a few violated rows; weigh rows at a stall."""

    rows: int = parameter(3, minimum=1)
    variables_per_row: int = parameter(30, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_rows > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.unit_weight = 1 / state.row_scale
        self.weight = self.unit_weight.copy()
        self.resting_until = np.zeros(state.n_variables, np.int64)
        self.turn_effort = 200_000 + 200 * (state.n_entries + state.n_variables)
        self.spent = 0

    @hookimpl
    def satisfy(self, state: State) -> int:
        effort_before = state.effort
        best_variable, best_value, best_gain, n_ties = -1, 0.0, -math.inf, 0
        for _ in range(min(self.rows, state.n_violated)):
            entries = state.entries_of_row(state.choice(state.violated_rows()))
            is_short = len(entries) <= self.variables_per_row
            for position in range(min(len(entries), self.variables_per_row)):
                entry = entries[position] if is_short else state.choice(entries)
                variable, value = state.entry_variable[entry], self.value_for(state, entry)
                if value == state.value[variable] or self.resting_until[variable] > state.steps:
                    continue
                gain = self.gain(state, variable, value)
                if gain >= best_gain:
                    n_ties = n_ties + 1 if gain == best_gain else 1
                    if state.random_below(n_ties) == 0:
                        best_variable, best_value, best_gain = variable, value, gain
            state.effort += 4 * min(len(entries), self.variables_per_row)
        if best_gain <= 0:
            self.raise_weights(state)
        self.spent += 20 + state.effort - effort_before
        if self.spent > self.turn_effort:
            self.spent = 0
            self.turn_effort += self.turn_effort // 4
            state.pass_turn()
        if best_variable < 0:
            return NO_MOVE
        self.resting_until[best_variable] = state.steps + 2 + state.random_below(4)
        move = state.propose(best_variable, best_value)
        state.set_score(move, best_gain)
        return move

    def value_for(self, state: State, entry: int) -> float:
        """A Newton step towards the row's border, rounded at random, and at least 1."""
        variable, excess = state.entry_variable[entry], state.excess[state.entry_row[entry]]
        value = state.value[variable]
        gradient = state.entry_slope[entry] + 2 * state.entry_square[entry] * value
        if gradient == 0:
            return state.clamp(variable, value + 2 * state.random_below(2) - 1)
        size = 1.0
        if not state.is_binary[variable]:
            size = max(1.0, np.floor(abs(excess / gradient) + state.random()))
        return state.clamp(variable, value - size if excess * gradient > 0 else value + size)

    def gain(self, state: State, variable: int, value: float) -> float:
        gain = 0.0
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            after = state.violation(row, state.excess[row] + state.excess_change(entry, value))
            gain += self.weight[row] * (state.violation(row, state.excess[row]) - after)
        state.effort += 4 + 2 * len(state.rows_of(variable))
        return gain

    def raise_weights(self, state: State) -> None:
        # Capped, so that a stall with very many violated rows stays cheap.
        for row in state.violated_rows()[:200]:
            self.weight[row] += self.unit_weight[row]
        state.effort += min(state.n_violated, 200)
