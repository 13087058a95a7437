"""What the built-in neighbourhoods share."""

from __future__ import annotations

from lsframework.plugin import State

_DRAWS = 4


def is_active(state: State, variable: int) -> bool:
    """Most variables of a large model rest at their lower bound. The others make the solution."""
    return state.value[variable] != state.lower[variable]


def active_variable(state: State) -> int:
    """A random variable, active if one is met soon."""
    variable = 0
    for _ in range(min(state.n_variables, 2000)):
        variable = state.random_below(state.n_variables)
        if is_active(state, variable):
            break
    return variable


def tight_row_of(state: State, variable: int) -> int:
    """The tightest of a few random rows of the variable, or -1."""
    rows, tightest, least = state.rows_of(variable), -1, 0.0
    for _ in range(min(len(rows), _DRAWS) if len(rows) < 20 else 3 * _DRAWS):
        row = state.choice(rows)
        slack = -state.excess[row] / state.row_scale[row] - 1e-9 * state.is_equality[row]
        if tightest < 0 or slack < least:
            tightest, least = row, slack
    return tightest


def release_row(state: State, row: int, most: int) -> None:
    """Release the row's variables. Of too many, a random stretch with the active ones first."""
    variables = state.variables_of(row)
    if len(variables) <= most:
        for variable in variables:
            state.release(variable)
        return
    for _ in range(most):
        chosen = state.choice(variables)
        for _ in range(min(len(variables) // most, 16)):
            other = state.choice(variables)
            if promise(state, other) > promise(state, chosen):
                chosen = other
        state.release(chosen)


def promise(state: State, variable: int) -> float:
    if state.is_released[variable]:
        return -1e300
    return 1.0 if is_active(state, variable) else -abs(state.reduced_cost[variable])


def release_followers(state: State, most: int) -> None:
    """Release the wide variables that rows tie to the released ones: times, flows and slack."""
    index, limit = 0, len(state.released()) + most
    end = state.effort + 200 * most + 100_000
    while index < len(state.released()) < limit and state.effort < end:
        for row in state.rows_of(state.released()[index]):
            state.effort += len(state.variables_of(row))
            for variable in state.variables_of(row):
                if not state.is_binary[variable]:
                    state.release(variable)
        index += 1
