"""What both modes do when a stall finds no operation."""

from __future__ import annotations

from lsframework.plugin import State


def random_step(state: State, variable: int) -> int:
    """Move the variable by ±1 within its bounds. NO_MOVE if it is fixed."""
    value = state.value[variable]
    if value == state.lower[variable]:
        step = 1.0
    elif value == state.upper[variable]:
        step = -1.0
    else:
        step = 2.0 * state.random_below(2) - 1
    return state.propose(variable, state.clamp(variable, value + step))
