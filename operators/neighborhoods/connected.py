"""A neighbourhood made of the rows which hold the solution together."""

from __future__ import annotations

from lsframework.plugin import Neighborhood, State, hookimpl, parameter
from lsframework_operators.neighborhoods.support.releasing import (
    active_variable,
    is_active,
    release_followers,
    release_row,
    tight_row_of,
)


class Connected(Neighborhood):
    """From a random variable, release tight rows of the variables released so far."""

    #: The chance of going on from any variable that is off its lower bound.
    jump: float = parameter(0.0, minimum=0, maximum=1)

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        n_fruitless = 0
        for _ in range(20 * size):
            released = state.released()
            if len(released) >= size:
                break
            if len(released) == 0 or n_fruitless > 20 or state.random() < self.jump:
                variable = (
                    active_variable(state)
                    if n_fruitless < 40
                    else state.random_below(state.n_variables)
                )
                state.release(variable)
            else:
                variable = state.choice(released)
                for _ in range(30 if state.random() < 0.7 else 0):
                    if is_active(state, variable):
                        break
                    variable = state.choice(released)
            row = tight_row_of(state, variable)
            if row >= 0:
                release_row(state, row, 2 + size // 3)
            n_fruitless = n_fruitless + 1 if len(state.released()) == len(released) else 0
        if state.is_binary.any():
            release_followers(state, 3 * size + 200)
