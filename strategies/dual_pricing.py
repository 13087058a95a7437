"""Wedelin's heuristic (1995) for set partitioning, where local moves rarely reach a solution.

Each row in turn sets its price halfway between its two cheapest variables, and takes the cheapest.
That alone is coordinate ascent on the Lagrangian dual. Each row also favours its choice a little,
and the strength κ of that favour grows until all rows agree. For the least costs r₁ and r₂:

    price = (r₁ + r₂) / 2
    bonus = κ / (1 − κ) · (r₂ − r₁) + least favour

An attempt raises κ from 0 to 0.2 in equal steps, one for each sweep over the rows. The next attempt
has 1.1 times the sweeps. The level of its least favour is half the last one after a solution, and
three times it after none. A level outside [0.001, 1] goes back to 0.001.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter

# Past this strength, the favours feed on each other and grow without limit.
_LAST_STRENGTH = 0.2
# An attempt has diverged when a favour reaches this multiple of the objective's scale.
_DIVERGED_FAVOR = 1e6
# The lowest level of the least favour, and the factors on it after a solution and after none.
_FINEST_FAVOR, _FAVOR_FALL, _FAVOR_RISE = 1e-3, 0.5, 3.0
# The least favour is its level times the objective's scale, times a random factor up to this.
_FAVOR_SPREAD = 10
# The factor on the number of sweeps from one attempt to the next.
_SWEEP_GROWTH = 1.1
# Noise of this share of the objective's scale breaks ties between costs.
_TIE_NOISE = 1e-3
_STEP_EFFORT = 400


class DualPricing(Strategy):
    """For set partitioning: price the rows until their cheapest variables agree."""

    passes_turns = True

    #: The share of a row's favours that lasts until its next turn.
    memory: float = parameter(0.5, minimum=0, maximum=1)
    #: The first attempt's sweeps over the rows. Each further attempt takes a tenth more.
    first_sweeps: int = parameter(1000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        is_binary = np.all(state.is_binary & (state.lower < state.upper))
        if not (is_binary and state.is_equality.all() and state.is_linear.all()):
            return False
        ones = np.bincount(state.entry_row, state.value[state.entry_variable], state.n_rows)
        is_partitioning = np.all(state.entry_slope == 1) and np.all(ones - state.excess == 1)
        # With two rows to a variable it is a matching, where exchanges do better.
        return bool(is_partitioning and state.n_entries > 2 * state.n_variables)

    @hookimpl
    def setup(self, state: State) -> None:
        self.reduced_cost = np.zeros(state.n_variables)
        self.favor_start = np.cumsum(state.row_length) - state.row_length
        self.favor = np.zeros(state.n_entries)
        self.values = np.zeros(state.n_variables)
        self.covered = np.zeros(state.n_rows, np.int64)
        self.order = np.arange(state.n_rows)
        self.n_priced = 0
        self.sweeps = float(self.first_sweeps)
        self.least_favor = 0.0
        self.favor_level = _FINEST_FAVOR
        self.strength = _LAST_STRENGTH

    @hookimpl
    def satisfy(self, state: State) -> int:
        return self.step(state)

    @hookimpl
    def optimize(self, state: State) -> int:
        return self.step(state)

    def step(self, state: State) -> int:
        if self.strength >= _LAST_STRENGTH:
            self.restart(state)
        step_end = state.effort + _STEP_EFFORT
        while self.n_priced < state.n_rows:
            if state.effort >= step_end:
                return NO_MOVE
            position = self.n_priced
            other = position + state.random_below(state.n_rows - position)
            self.order[position], self.order[other] = self.order[other], self.order[position]
            self.price(state, self.order[position])
            self.n_priced += 1
        return self.end_sweep(state)

    def end_sweep(self, state: State) -> int:
        self.n_priced = 0
        self.strength += _LAST_STRENGTH / self.sweeps
        is_solved = True
        for count in self.covered:
            is_solved &= count == 1
        has_diverged = not abs(self.favor[0]) < _DIVERGED_FAVOR * state.objective_scale
        if is_solved or has_diverged or self.strength >= _LAST_STRENGTH:
            self.strength = _LAST_STRENGTH
            self.sweeps *= _SWEEP_GROWTH
            # Larger favours force agreement, and smaller ones give better solutions.
            level = self.favor_level * (_FAVOR_FALL if is_solved else _FAVOR_RISE)
            self.favor_level = level if _FINEST_FAVOR <= level <= 1 else _FINEST_FAVOR
            state.pass_turn()
        return state.jump_to(self.values) if is_solved else NO_MOVE

    def restart(self, state: State) -> None:
        self.strength = 0.0
        self.least_favor = (
            state.objective_scale * self.favor_level * _FAVOR_SPREAD ** state.random()
        )
        self.favor[:] = 0.0
        self.values[:] = 0.0
        self.covered[:] = 0
        for variable in range(state.n_variables):
            noise = _TIE_NOISE * state.objective_scale * state.random()
            self.reduced_cost[variable] = state.slope[variable] + noise
            if len(state.rows_of(variable)) == 0:
                self.values[variable] = state.slope[variable] < 0

    def price(self, state: State, row: int) -> None:
        variables, favor = state.variables_of(row), self.favor[self.favor_start[row] :]
        reduced_cost, forgotten = self.reduced_cost, 1 - self.memory
        cheapest, least, second_least = 0, math.inf, math.inf
        for index in range(len(variables)):
            cost = reduced_cost[variables[index]] + forgotten * favor[index]
            if cost < second_least:
                if cost < least:
                    cheapest, least, second_least = index, cost, least
                else:
                    second_least = cost
        if len(variables) == 1:
            second_least = least + state.objective_scale
        price = (least + second_least) / 2
        bonus = self.strength / (1 - self.strength) * (second_least - least)
        bonus += self.least_favor
        for index in range(len(variables)):
            variable = variables[index]
            change = (bonus if index == cheapest else -bonus) - forgotten * favor[index]
            favor[index] += change
            reduced_cost[variable] -= price + change
            if self.values[variable] != (index == cheapest):
                self.values[variable] = index == cheapest
                for covered_row in state.rows_of(variable):
                    self.covered[covered_row] += 1 if index == cheapest else -1
        state.effort += 20 + 2 * len(variables)
