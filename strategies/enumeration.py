"""Visits every point of a tiny model.

A few dense equalities can leave one solution among a million points, with no slope towards it.
Annealing then visits many points twice, whereas a walk that visits each once finds it sooner.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import State, Strategy, hookimpl, parameter

# From about this size on, floating point cannot tell neighbouring integers apart.
_LARGEST_VALUE = 2**52


class Enumeration(Strategy):
    """For tiny models: walk through all points in the order of a reflected Gray code."""

    passes_turns = True

    max_points: int = parameter(2_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        if np.any(~state.is_integer & (state.lower < state.upper)):
            return False
        log_points = np.log(state.upper - state.lower + 1).sum()
        has_unit_steps = np.abs(state.lower).max(initial=0) < _LARGEST_VALUE
        return state.n_rows > 0 and bool(has_unit_steps and log_points <= math.log(self.max_points))

    @hookimpl
    def setup(self, state: State) -> None:
        movable = np.flatnonzero(state.lower < state.upper)
        n_rows = np.bincount(state.entry_variable, minlength=state.n_variables)
        # The first variable moves most often, so it should be the cheapest to move.
        self.variables = movable[np.argsort(n_rows[movable], kind="stable")]
        self.direction = np.ones(state.n_variables)
        self.is_walking = False

    @hookimpl
    def satisfy(self, state: State) -> int:
        return self.step(state)

    @hookimpl
    def optimize(self, state: State) -> int:
        return self.step(state)

    def step(self, state: State) -> int:
        if not self.is_walking:
            self.is_walking = True
            self.direction[:] = 1.0
            return state.jump_to(state.lower)
        for variable in self.variables:
            value = state.value[variable] + self.direction[variable]
            if state.lower[variable] <= value <= state.upper[variable]:
                return state.propose(variable, value)
            self.direction[variable] = -self.direction[variable]
        self.is_walking = False
        state.pass_turn()
        return state.jump_to(state.best_value)
