"""The objective seen from one variable: the paper's Θ(x) = W x² + K x."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import State, natural_indices


@natural_indices
def descent_direction(state: State, variable: int) -> float:
    """The unit step within the bounds that lowers Θ most, or 0 if none lowers it.

    A continuous variable's step ends early at a bound or at the minimum of Θ.
    """
    value = state.value[variable]
    # On a large model, each further array that is read here costs a cache miss.
    if state.is_binary[variable] and (1 - 2 * value) * state.slope[variable] >= 0:
        return 0.0
    square = state.square[variable]
    gradient = state.slope[variable] + 2 * square * value
    if not state.is_integer[variable]:
        return _real_descent(state, variable, square, gradient)
    up = square + gradient if value < state.upper[variable] else 0.0
    down = square - gradient if value > state.lower[variable] else 0.0
    if min(up, down) >= -state.objective_tolerance:
        return 0.0
    return 1.0 if up <= down else -1.0


def _real_descent(state: State, variable: int, square: float, gradient: float) -> float:
    longest = min(1.0, abs(gradient) / (2 * square)) if square > 0 else 1.0
    rise = min(longest, state.upper[variable] - state.value[variable])
    fall = min(longest, state.value[variable] - state.lower[variable])
    up, down = (square * rise + gradient) * rise, (square * fall - gradient) * fall
    if min(up, down) >= -state.objective_tolerance:
        return 0.0
    return rise if up <= down else -fall


@natural_indices
def minimize_between(state: State, variable: int, low: float, high: float) -> tuple[float, float]:
    """The value in [low, high] that minimises Θ, and Θ's change: -inf if it has no floor."""
    slope, square = state.slope[variable], state.square[variable]
    if low > high:
        return low, math.inf
    if square > 0:
        best = -slope / (2 * square)
        best = min(max(np.rint(best) if state.is_integer[variable] else best, low), high)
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
