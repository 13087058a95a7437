"""The free move (He, Lin and Cai, section "Free Move Operator")."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Operator, State, hookimpl, natural_indices
from lsframework_operators.support.descent import descent_direction, minimize_between


@natural_indices
class FreeMove(Operator):
    """Move a variable that is in no row: to its minimum if convex, one step downhill if linear."""

    local = True

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return len(_free_variables(state)) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.variables = _free_variables(state)

    @hookimpl
    def moves_for_variable(self, state: State, variable: int) -> None:
        self.descend(state, variable)

    @hookimpl
    def count_slots(self, state: State) -> int:
        return len(self.variables)

    @hookimpl
    def move_at(self, state: State, slot: int) -> None:
        self.descend(state, self.variables[slot])

    def descend(self, state: State, variable: int) -> None:
        step = descent_direction(state, variable)
        if step == 0 or state.square[variable] < 0 or len(state.rows_of(variable)) > 0:
            return
        value = state.value[variable] + step
        if state.square[variable] > 0:
            value, _ = minimize_between(
                state, variable, state.lower[variable], state.upper[variable]
            )
        state.propose(variable, state.clamp(variable, value))


def _free_variables(state: State) -> np.ndarray:
    return state.objective_variables[~np.isin(state.objective_variables, state.entry_variable)]
