"""What both modes do when a stall finds no operation."""

from __future__ import annotations

from lsframework.plugin import NO_MOVE, State

# A continuous variable can swing between its rows for ever: each of its moves ends on a boundary.
_RANDOM_SHARE = 0.2


def is_taken_at_a_stall(state: State, move: int) -> bool:
    """Whether the best operation of a stall is made, and not a random step in its place."""
    return move != NO_MOVE and (
        state.is_integer[state.moved_variables(move)[0]] or state.random() > _RANDOM_SHARE
    )


def random_step(state: State, variable: int) -> int:
    """Move the variable within its bounds, an integer by ±1. NO_MOVE if it is fixed."""
    value = state.value[variable]
    if value == state.lower[variable]:
        step = 1.0
    elif value == state.upper[variable]:
        step = -1.0
    else:
        step = 2.0 * state.random_below(2) - 1
    if not state.is_integer[variable]:
        width = state.upper[variable] - state.lower[variable]
        step *= state.random() * min(width, max(1.0, abs(value)))
    return state.propose(variable, state.clamp(variable, value + step))
