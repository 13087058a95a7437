"""What the built-in neighbourhoods share."""

from __future__ import annotations

from lsframework.plugin import State

# A tight row is the best of this many draws, or of more if the variable has many rows.
_DRAWS, _MORE_DRAWS, _MANY_ROWS = 4, 12, 20
# An equality counts as tighter by this much than an inequality without slack.
_EQUALITY_BONUS = 1e-9
# The most draws for an active variable of the model, and for a promising one of a long row.
_ACTIVE_DRAWS, _MOST_RIVALS = 2000, 16
# The limit on tied variables: so many for each variable wanted, and so many besides.
_TIED_PER_VARIABLE, _TIED_BESIDES = 3, 200
# The limit on the effort of finding them: so much for each, and so much besides.
_EFFORT_PER_TIED, _EFFORT_BESIDES = 200, 100_000


def is_active(state: State, variable: int) -> bool:
    """Most variables of a large model rest at their lower bound. The others make the solution."""
    return state.value[variable] != state.lower[variable]


def active_variable(state: State) -> int:
    """A random variable, active if one is met soon."""
    variable = 0
    for _ in range(min(state.n_variables, _ACTIVE_DRAWS)):
        state.effort += 1
        variable = state.random_below(state.n_variables)
        if is_active(state, variable):
            break
    return variable


def tight_row_of(state: State, variable: int) -> int:
    """The tightest of a few random rows of the variable, or -1."""
    rows, tightest, least = state.rows_of(variable), -1, 0.0
    for _ in range(min(len(rows), _DRAWS) if len(rows) < _MANY_ROWS else _MORE_DRAWS):
        state.effort += 2
        row = state.choice(rows)
        slack = -state.excess[row] / state.row_scale[row] - _EQUALITY_BONUS * state.is_equality[row]
        if tightest < 0 or slack < least:
            tightest, least = row, slack
    return tightest


def release_row(state: State, row: int, most: int) -> None:
    """Release the row's variables. Of too many, a random sample that favours the active ones."""
    variables = state.variables_of(row)
    if len(variables) <= most:
        for variable in variables:
            state.release(variable)
        return
    for _ in range(most):
        chosen = state.choice(variables)
        for _ in range(min(len(variables) // most, _MOST_RIVALS)):
            other = state.choice(variables)
            if promise(state, other) > promise(state, chosen):
                chosen = other
        state.release(chosen)


def promise(state: State, variable: int) -> float:
    if state.is_released[variable]:
        return -1e300
    return 1.0 if is_active(state, variable) else -abs(state.reduced_cost[variable])


def most_tied(size: int) -> int:
    return _TIED_PER_VARIABLE * size + _TIED_BESIDES


def release_tied_variables(state: State, most: int) -> None:
    """Release the non-binary variables that share rows with released ones: times, flows, slack."""
    index, limit = 0, len(state.released()) + most
    end = state.effort + _EFFORT_PER_TIED * most + _EFFORT_BESIDES
    while index < len(state.released()) < limit and state.effort < end:
        for row in state.rows_of(state.released()[index]):
            state.effort += len(state.variables_of(row))
            for variable in state.variables_of(row):
                if not state.is_binary[variable]:
                    state.release(variable)
        index += 1


#: Its name in release 0.2.0, which copies of the built-in neighbourhoods import.
release_followers = release_tied_variables
