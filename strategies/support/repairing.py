"""The change of one variable that repairs a row, on a strategy's own point."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import OwnPoint, State
from lsframework_operators.support.roots import satisfying_steps


def repairing_value(state: State, point: OwnPoint, entry: int) -> float:
    """The nearest value that satisfies the entry's row, or else a step towards it."""
    variable, row = state.entry_variable[entry], state.entry_row[entry]
    value, square = point.value[variable], state.entry_square[entry]
    gradient, excess = point.entry_slope[entry] + 2 * square * value, point.excess[row]
    if square == 0 and gradient == 0:
        return value
    step, other = satisfying_steps(state, entry, gradient, excess)
    if square == 0 and state.is_equality[row] and state.is_integer[variable]:
        step = np.rint(-excess / gradient)
    elif math.isnan(step) or abs(other) < abs(step):
        step = other
    if math.isnan(step) or step == 0:
        step = -1.0 if gradient * excess > 0 else 1.0
    state.effort += 15
    return state.clamp(variable, value + step)
