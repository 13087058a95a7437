"""Steps of one variable that satisfy a row.

A step `d` takes the row's excess to `square * d**2 + gradient * d + excess`, where `square` is the
paper's A and `gradient` is H + 2Ax. Solving for the step, not the value, avoids cancellation.
An integer's steps may use the row's tolerance. A continuous variable's leave it to rounding.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, State, natural_indices

# A smaller gradient in a row with products is what rounding left of 0.
_FLAT = 1e-9


@natural_indices
def gradient_of(state: State, entry: int) -> float:
    value = state.value[state.entry_variable[entry]]
    return state.entry_slope[entry] + 2 * state.entry_square[entry] * value


@natural_indices
def satisfying_steps(
    state: State, entry: int, gradient: float, excess: float
) -> tuple[float, float]:
    """The thresholds of the entry's row, the lower one first; NaN stands for a missing one."""
    row, square = state.entry_row[entry], state.entry_square[entry]
    if not state.is_integer[state.entry_variable[entry]]:
        is_flat = abs(gradient) < _FLAT * min(1.0, state.row_scale[row])
        return _real_steps(
            square, 0.0 if is_flat and not state.is_linear[row] else gradient, excess
        )
    if state.is_equality[row]:
        return equality_steps(square, gradient, excess)
    if square == 0:
        return linear_threshold(gradient, excess), math.nan
    return quadratic_thresholds(square, gradient, excess)


def linear_threshold(gradient: float, excess: float) -> float:
    """The last step that satisfies a linear inequality, coming from its satisfied side."""
    limit = (TOLERANCE - excess) / gradient
    return np.floor(limit) if gradient > 0 else np.ceil(limit)


def quadratic_thresholds(square: float, gradient: float, excess: float) -> tuple[float, float]:
    """The satisfying steps next to the lower and the upper root, or NaN where there are none.

    The row holds between them if `square > 0`, and from them outwards if `square < 0`.
    """
    low, high = _real_roots(square, gradient, excess - TOLERANCE)
    inward = 1.0 if square > 0 else -1.0
    return (
        _threshold_near(low, inward, square, gradient, excess),
        _threshold_near(high, -inward, square, gradient, excess),
    )


def equality_steps(square: float, gradient: float, excess: float) -> tuple[float, float]:
    """Up to two steps that satisfy an equality; NaN stands for a missing one."""
    if square == 0:
        low, high = (np.rint(-excess / gradient) if gradient != 0 else math.nan), math.nan
    elif gradient * gradient <= 4 * square * excess:
        low, high = np.rint(-gradient / (2 * square)), math.nan
    else:
        low, high = _real_roots(square, gradient, excess)
        low, high = np.rint(low), np.rint(high)
    if high == low or not abs(_excess_after(high, square, gradient, excess)) <= TOLERANCE:
        high = math.nan
    if not abs(_excess_after(low, square, gradient, excess)) <= TOLERANCE:
        low = math.nan
    return low, high


def _real_steps(square: float, gradient: float, excess: float) -> tuple[float, float]:
    """The steps onto the row's boundary, or else the one that comes closest to it."""
    if square == 0:
        return (-excess / gradient if gradient != 0 else math.nan), math.nan
    if gradient * gradient >= 4 * square * excess:
        return _real_roots(square, gradient, excess)
    comes_closer = gradient * gradient > 4 * abs(square) * TOLERANCE
    return (-gradient / (2 * square) if comes_closer else math.nan), math.nan


def _excess_after(step: float, square: float, gradient: float, excess: float) -> float:
    return (square * step + gradient) * step + excess


def _real_roots(square: float, gradient: float, constant: float) -> tuple[float, float]:
    discriminant = gradient * gradient - 4 * square * constant
    if discriminant < 0:
        return math.nan, math.nan
    half_sum = -0.5 * (gradient + math.copysign(math.sqrt(discriminant), gradient))
    if half_sum == 0:
        return 0.0, 0.0
    first, second = half_sum / square, constant / half_sum
    return min(first, second), max(first, second)


def _threshold_near(
    root: float, satisfied_side: float, square: float, gradient: float, excess: float
) -> float:
    # Testing the row itself is safer than trusting which way the root was rounded.
    step = np.rint(root)
    if _excess_after(step, square, gradient, excess) > TOLERANCE:
        step += satisfied_side
    return step if _excess_after(step, square, gradient, excess) <= TOLERANCE else math.nan
