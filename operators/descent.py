"""The objective seen from one variable: the paper's Θ(x) = W x² + K x."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import State


def descent_direction(state: State, variable: int) -> float:
    """The unit step within the bounds that lowers Θ most, or 0 if none lowers it."""
    value = state.value[variable]
    # On a large model, each further array that is read here costs a cache miss.
    if state.is_binary[variable] and (1 - 2 * value) * state.slope[variable] >= 0:
        return 0.0
    square = state.square[variable]
    gradient = state.slope[variable] + 2 * square * value
    up = square + gradient if value < state.upper[variable] else 0.0
    down = square - gradient if value > state.lower[variable] else 0.0
    if min(up, down) >= -state.objective_tolerance:
        return 0.0
    return 1.0 if up <= down else -1.0


def minimize_between(state: State, variable: int, low: float, high: float) -> tuple[float, float]:
    """The integer in [low, high] that minimises Θ, and Θ's change: -inf if it has no floor."""
    slope, square = state.slope[variable], state.square[variable]
    if low > high:
        return low, math.inf
    if square > 0:
        best = min(max(np.rint(-slope / (2 * square)), low), high)
    elif square == 0:
        best = high if slope < 0 else low
    elif math.isinf(low) or math.isinf(high):
        best = math.inf
    else:
        best = high if slope + square * (low + high) < 0 else low
    return best, -math.inf if math.isinf(best) else state.objective_change(variable, best)


def objective_entries(state: State, in_equalities: bool) -> np.ndarray:
    """The entries of the objective's variables, in the equalities or in the inequalities."""
    in_objective = np.isin(state.entry_variable, state.objective_variables)
    return np.flatnonzero(in_objective & (state.is_equality[state.entry_row] == in_equalities))
