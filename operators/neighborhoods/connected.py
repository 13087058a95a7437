"""A neighbourhood made of the rows which hold the solution together."""

from __future__ import annotations

from lsframework.plugin import Neighborhood, State, hookimpl, parameter
from lsframework_operators.neighborhoods.support.releasing import (
    active_variable,
    is_active,
    most_tied,
    release_row,
    release_tied_variables,
    tight_row_of,
)

# The most rows that are drawn for each variable wanted.
_DRAWS_PER_VARIABLE = 20
# After so many rows in succession that release nothing, it jumps to an active variable, and to any.
_JUMP_AFTER, _JUMP_ANYWHERE_AFTER = 20, 40
# With this chance it goes on from an active variable, if one comes up in this many draws.
_ACTIVE_CHANCE, _ACTIVE_DRAWS = 0.7, 30
# One row releases at most 2 + size / _FEWEST_ROWS variables.
_FEWEST_ROWS = 3


class Connected(Neighborhood):
    """From a random variable, release tight rows of the variables released so far."""

    #: The chance of going on from any variable that is off its lower bound.
    jump: float = parameter(0.0, minimum=0, maximum=1)

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        n_fruitless = 0
        for _ in range(_DRAWS_PER_VARIABLE * size):
            released = state.released()
            if len(released) >= size:
                break
            if len(released) == 0 or n_fruitless > _JUMP_AFTER or state.random() < self.jump:
                variable = (
                    active_variable(state)
                    if n_fruitless < _JUMP_ANYWHERE_AFTER
                    else state.random_below(state.n_variables)
                )
                state.release(variable)
            else:
                variable = state.choice(released)
                for _ in range(_ACTIVE_DRAWS if state.random() < _ACTIVE_CHANCE else 0):
                    if is_active(state, variable):
                        break
                    variable = state.choice(released)
            row = tight_row_of(state, variable)
            if row >= 0:
                release_row(state, row, 2 + size // _FEWEST_ROWS)
            n_fruitless = n_fruitless + 1 if len(state.released()) == len(released) else 0
        if state.is_binary.any():
            release_tied_variables(state, most_tied(size))
