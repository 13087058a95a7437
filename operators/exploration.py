"""The inequality exploration move (He, Lin and Cai, Definition 2)."""

from __future__ import annotations

import math

from lsframework.plugin import TOLERANCE, Operator, State, hookimpl, natural_indices
from lsframework_operators.support.descent import (
    descent_direction,
    minimize_between,
    objective_entries,
)
from lsframework_operators.support.roots import gradient_of, satisfying_steps


@natural_indices
class ExplorationMove(Operator):
    """Set a variable to its best value among those that keep one inequality satisfied."""

    local = True

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return len(objective_entries(state, in_equalities=False)) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.entries = objective_entries(state, in_equalities=False)

    @hookimpl
    def moves_for_variable(self, state: State, variable: int) -> None:
        if self.can_descend(state, variable):
            ideal = self.ideal_value(state, variable)
            state.effort += len(state.rows_of(variable))
            for entry in state.entries_of_variable(variable):
                self.explore(state, entry, ideal)

    @hookimpl
    def count_slots(self, state: State) -> int:
        return len(self.entries)

    @hookimpl
    def move_at(self, state: State, slot: int) -> None:
        entry = self.entries[slot]
        variable = state.entry_variable[entry]
        if self.can_descend(state, variable):
            self.explore(state, entry, self.ideal_value(state, variable))

    def can_descend(self, state: State, variable: int) -> bool:
        # A concave Θ may fall on the far side of its peak.
        return state.square[variable] < 0 or descent_direction(state, variable) != 0

    def ideal_value(self, state: State, variable: int) -> float:
        """The move if no row were in the way, or NaN. A row that allows it needs no roots."""
        if state.is_binary[variable]:
            return 1 - state.value[variable]
        best, change = minimize_between(
            state, variable, state.lower[variable], state.upper[variable]
        )
        is_move = -math.inf < change < -state.objective_tolerance
        return best if is_move and state.clamp(variable, best) == best else math.nan

    def explore(self, state: State, entry: int, ideal: float) -> None:
        row, variable = state.entry_row[entry], state.entry_variable[entry]
        if state.is_equality[row] or state.excess[row] > TOLERANCE:
            return
        if state.excess[row] + state.excess_change(entry, ideal) <= TOLERANCE:
            state.propose(variable, ideal)
        elif not state.is_binary[variable]:
            best, change = self.minimize_in_domain(state, entry)
            if -math.inf < change < -state.objective_tolerance:
                state.propose(variable, state.clamp(variable, best))

    def minimize_in_domain(self, state: State, entry: int) -> tuple[float, float]:
        """The best value of the paper's domain D, and the objective's change."""
        variable, excess = state.entry_variable[entry], state.excess[state.entry_row[entry]]
        square, gradient = state.entry_square[entry], gradient_of(state, entry)
        value, low, high = state.value[variable], state.lower[variable], state.upper[variable]
        if square == 0 and gradient == 0:
            return minimize_between(state, variable, low, high)
        first, second = satisfying_steps(state, entry, gradient, excess)
        if square != 0:
            if square > 0:
                if not first <= second:
                    return value, 0.0
                low, high = max(low, value + first), min(high, value + second)
            elif first < second:
                left = minimize_between(state, variable, low, min(high, value + first))
                right = minimize_between(state, variable, max(low, value + second), high)
                return left if left[1] < right[1] else right
        elif gradient > 0 and value + first < high:
            high = value + first
        elif gradient < 0 and value + first > low:
            low = value + first
        return minimize_between(state, variable, low, high)
