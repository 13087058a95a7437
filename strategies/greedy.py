"""A first point for huge models, on which the strategies' turns take seconds to find a solution."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import TOLERANCE, Start, State, hookimpl, parameter

# The pass ends after this much effort for each entry, since long columns can be read many times.
_MOST_EFFORT_PER_ENTRY = 100


class Greedy(Start):
    """Pass once over the linear rows, and repair each by steps that harm no row."""

    #: It applies to models with at least this many nonzeros in their rows.
    least_entries: int = parameter(2_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        is_huge = state.n_entries >= self.least_entries
        return is_huge and bool(state.is_linear.all() and state.entry_slope.all())

    @hookimpl
    def construct(self, state: State) -> None:
        last_effort = state.effort + _MOST_EFFORT_PER_ENTRY * state.n_entries
        for row in range(state.n_rows):
            if state.effort > last_effort or state.out_of_time():
                return
            if state.violation(row, state.excess[row]) > 0:
                _repair(state, row)


def _repair(state: State, row: int) -> None:
    entries = state.entries_of_row(row)
    # What the objective pays for each unit by which an entry's variable moves the excess to 0.
    price = np.empty(len(entries))
    for index in range(len(entries)):
        slope = state.entry_slope[entries[index]] * np.sign(state.excess[row])
        price[index] = -state.slope[state.entry_variable[entries[index]]] / slope
    state.effort += 20 * len(entries)
    for index in np.argsort(price):
        variable = state.entry_variable[entries[index]]
        step = -state.excess[row] / state.entry_slope[entries[index]]
        if state.is_integer[variable]:
            step = np.sign(step) * max(1.0, np.ceil(abs(step) - TOLERANCE))
        value = state.clamp(variable, state.value[variable] + step)
        if value != state.value[variable] and _is_harmless(state, variable, value):
            state.assign(variable, value)
            if state.violation(row, state.excess[row]) == 0:
                return


def _is_harmless(state: State, variable: int, value: float) -> bool:
    for entry in state.entries_of_variable(variable):
        row = state.entry_row[entry]
        after = state.excess[row] + state.excess_change(entry, value)
        state.effort += 2
        if state.violation(row, after) > state.violation(row, state.excess[row]):
            return False
    return True
