"""Tightens bounds and rows, and removes what is fixed or redundant. See docs/presolve.md."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.plugin import TOLERANCE, Presolve, Problem, Reduction, changed, hookimpl, parameter
from lsframework_strategies.presolve.support.activities import Activities, locks, signed_parts, span
from lsframework_strategies.presolve.support.program import (
    EXACT,
    MODEST,
    Program,
    finite,
    marked,
    n_terms,
    per_row,
    spread,
    with_data,
)

# A continuous bound may be off by so much that another variable of its rows moves by this amount.
_HARMLESS = 1e-9
# A continuous bound must move by this share of its size or of the domain's width.
_LEAST_GAIN = 1e-3
# A product's slope is not known, so an error in one of its variables counts this many times.
_PRODUCT_LEVERAGE = 1e3
# An error in a row below this is negligible.
_NEGLIGIBLE = TOLERANCE / 100
# No coefficient is tightened to less than this.
_LEAST_COEFFICIENT = 1000 * TOLERANCE
# No bound or fixed value is as large as this.
_HUGE = 1e15
# Parallel rows stay apart if their sides cross by no more than this.
_SLIGHT_CROSSING = 4 * TOLERANCE


class Tightening(Presolve):
    """Tighten bounds and coefficients, and remove fixed variables and needless rows."""

    max_terms: int = parameter(3_000_000, minimum=0)
    max_rounds: int = parameter(30, minimum=1)

    @hookimpl
    def presolve(self, problem: Problem) -> Reduction | None:
        if n_terms(problem) > self.max_terms:
            return None
        program = Program(problem)
        if self._tighten(program):
            return program.reduction(is_exact=True) if program.has_gained() else None
        if not problem.is_integer.all():
            # Continuous bounds follow from the rows as stated, but a solution has a tolerance.
            sides = problem.row_lower - TOLERANCE, problem.row_upper + TOLERANCE
            if self._tighten(Program(changed(problem, row_lower=sides[0], row_upper=sides[1]))):
                return None
        return program.reduction(is_exact=True)

    def _tighten(self, program: Program) -> bool:
        """False if it stops at a row or a variable that leaves no solution."""
        harmless = _harmless_errors(program)
        program.remove_fixed()
        for _ in range(program.affordable_rounds(self.max_rounds)):
            n_changes = program.n_changes
            activities = Activities(program)
            _round_sides(program, activities)
            if activities.is_impossible().any():
                return False
            _drop_needless_sides(program, activities)
            # Both need the rows and the bounds from which the activities came.
            bounds = _implied_bounds(program, activities, harmless)
            _tighten_coefficients(program, activities)
            program.set_bounds(*bounds)
            if np.any(program.lower > program.upper):
                return False
            program.keep_rows(np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
            _fix_by_objective(program)
            program.remove_fixed()
            if not program.has_gained(n_changes):
                _merge_parallel_rows(program)
            if not program.has_gained(n_changes):
                break
        return True


def _harmless_errors(program: Program) -> np.ndarray:
    """`_HARMLESS` over each variable's largest coefficient, in units of the row's smallest."""
    leverage = np.ones(program.n)
    if not program.is_integer.all():
        rows, costs = program.rows, abs(program.cost)
        np.maximum.at(leverage, rows.indices, abs(rows.data) / spread(rows, _units(rows)))
        leverage = np.maximum(leverage, costs / costs[costs > 0].min(initial=np.inf))
        leverage[program.is_in_products() | program.is_in_row_products()] *= _PRODUCT_LEVERAGE
    return _HARMLESS / leverage


def _units(rows: sparse.csr_array) -> np.ndarray:
    """Each row's smallest coefficient, or 1 if that is less."""
    return np.minimum(per_row(np.minimum, rows, abs(rows.data), 1), 1)


def _round_sides(program: Program, activities: Activities) -> None:
    """Move the sides of integral rows inwards, to multiples of their common divisor."""
    rows, is_exact = program.rows, activities.is_integral & activities.is_linear
    largest = per_row(np.maximum, rows, abs(rows.data), 1)
    is_exact &= np.maximum(largest, program.side_sizes()) < EXACT
    divisor = np.ones(program.n_rows)
    part = rows[is_exact & (largest > 1)]
    divisor[is_exact & (largest > 1)] = per_row(np.gcd, part, abs(part.data).astype(np.int64), 1)
    lower, upper = program.row_lower, program.row_upper
    low, high = np.ceil(finite(lower)), np.floor(finite(upper))
    low -= lower - (low - 1) <= TOLERANCE
    high += (high + 1) - upper <= TOLERANCE
    program.set_sides(
        np.where(is_exact & np.isfinite(lower), -(-low // divisor) * divisor, lower),
        np.where(is_exact & np.isfinite(upper), high // divisor * divisor, upper),
    )


def _drop_needless_sides(program: Program, activities: Activities) -> None:
    lower, upper = program.row_lower, program.row_upper
    leeway = _NEGLIGIBLE * _units(program.rows)
    always_above = activities.least >= lower - leeway
    always_below = activities.most <= upper + leeway
    # An equality stays one, since operators look for those.
    may_change = (lower != upper) | (always_above & always_below)
    program.set_sides(
        np.where(always_above & may_change, -np.inf, lower),
        np.where(always_below & may_change, np.inf, upper),
    )


def _implied_bounds(
    program: Program, activities: Activities, harmless: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """No term can rise above its least value by more than its row has room."""
    lower, upper, slip = program.lower.copy(), program.upper.copy(), np.zeros(program.n)
    rows, width = program.rows, program.upper - program.lower
    widest = per_row(np.maximum, rows, abs(rows.data) * width[rows.indices])
    for sign, side, end in (
        (1, program.row_upper, activities.low),
        (-1, -program.row_lower, activities.high),
    ):
        bare_room = side - sign * end.total
        room = bare_room + activities.error + TOLERANCE * ~activities.is_exact
        bites = activities.is_linear & (end.n_infinite <= 1) & (room < widest)
        part = rows[bites]
        factor, variable = sign * part.data, part.indices
        start = np.where(factor > 0, program.lower[variable], program.upper[variable])
        # With one infinite term in a row, only that term gets a bound.
        is_bound = spread(part, end.n_infinite[bites]) == np.isinf(start)
        whole_reach = np.floor(spread(part, room[bites]) / abs(factor) + 1e-9)
        # A continuous variable at a bound that used up the tolerance would break the row.
        reach = spread(part, bare_room[bites]) / abs(factor)
        error = spread(part, activities.error[bites]) / abs(factor)
        # Rounding outwards would blur a bound such as 2.5, so it is left out where it is harmless.
        is_blurred = error > harmless[variable]
        np.maximum.at(slip, variable, error * (is_bound & ~is_blurred))
        reach = np.maximum(reach + error * is_blurred, 0)
        reach = np.where(program.is_integer[variable], whole_reach, reach)
        bound = finite(start) + np.sign(factor) * reach
        is_bound &= np.maximum(abs(bound), abs(reach)) < _HUGE
        np.minimum.at(upper, variable[is_bound & (factor > 0)], bound[is_bound & (factor > 0)])
        np.maximum.at(lower, variable[is_bound & (factor < 0)], bound[is_bound & (factor < 0)])
    width = abs(upper - lower)
    lower, upper = _worth_having(program, lower, upper, width <= harmless)
    has_moved = ~program.is_integer & ((lower != program.lower) | (upper != program.upper))
    slip += np.where(lower == upper, width, 0)
    program.slip = np.where(has_moved, np.maximum(program.slip, slip), program.slip)
    return lower, upper


def _worth_having(
    program: Program, lower: np.ndarray, upper: np.ndarray, is_narrow: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Continuous bounds could shrink for ever, and may cross where rows hold within tolerance."""
    is_met = ~program.is_integer & is_narrow
    meeting = np.clip(lower, program.lower, program.upper)

    def chosen(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        least_gain = _LEAST_GAIN * np.minimum(upper - lower, 1 + abs(finite(new)))
        is_gain = (abs(finite(new) - old) > least_gain) & (abs(new) <= MODEST) & (lower < upper)
        return np.select([is_met, program.is_integer | is_gain], [meeting, new], old)

    return chosen(lower, program.lower), chosen(upper, program.upper)


def _tighten_coefficients(program: Program, activities: Activities) -> None:
    """An integer's coefficient need not exceed the most by which its row can be violated."""
    rows, is_upper = program.rows, np.isinf(program.row_lower)
    sign = np.where(is_upper, 1, -1)
    side = np.where(is_upper, program.row_upper, program.row_lower)
    is_open = activities.is_linear & (is_upper != np.isinf(program.row_upper))
    end = np.where(is_upper, activities.high.total, activities.low.total)
    is_open &= np.where(is_upper, activities.high.n_infinite, activities.low.n_infinite) == 0
    worst = sign * (end - side)
    worst[~is_open | (activities.error > _NEGLIGIBLE) | (worst < _LEAST_COEFFICIENT)] = np.inf
    entries = np.flatnonzero(abs(rows.data) > spread(rows, worst + TOLERANCE))
    entries = entries[program.is_integer[rows.indices[entries]]]
    if not len(entries):
        return
    row, variable = rows.indptr.searchsorted(entries, "right") - 1, rows.indices[entries]
    data = rows.data.copy()
    data[entries] = np.sign(data[entries]) * worst[row]
    at = np.where(sign[row] * data[entries] > 0, program.upper[variable], program.lower[variable])
    shift = np.bincount(row, (data[entries] - rows.data[entries]) * at, program.n_rows)
    program.rows = with_data(rows, data)
    program.row_lower, program.row_upper = program.row_lower + shift, program.row_upper + shift
    program.n_changes += len(entries)


def _fix_by_objective(program: Program) -> None:
    """Send a variable to a bound if neither the objective nor a row ever minds that."""
    lower, upper = program.lower, program.upper
    minds_fall, minds_rise = locks(
        program.rows, *np.isfinite([program.row_lower, program.row_upper])
    )
    is_free = program.is_kept & ~program.is_in_row_products()
    may_fall = is_free & ~minds_fall & np.isfinite(lower)
    may_rise = is_free & ~minds_rise & np.isfinite(upper)
    if not (may_fall | may_rise).any():
        return
    least = most = program.cost
    plus, minus = signed_parts(program.products)
    for positive, negative in (plus, minus), (plus.T, minus.T):
        low, high = span(positive, negative, lower, upper)
        least, most = least + low.or_else(-np.inf), most + high.or_else(np.inf)
    falls, rises = may_fall & (least >= 0), may_rise & (most <= 0)
    # A variable that nothing minds stays small, since a huge value could cost precision.
    value = np.where(falls & rises, np.clip(0, lower, upper), np.where(falls, lower, upper))
    is_fixed = (falls | rises) & (abs(value) < _HUGE)
    program.set_bounds(np.where(is_fixed, value, lower), np.where(is_fixed, value, upper))


def _merge_parallel_rows(program: Program) -> None:
    """Give the first of several proportional rows the tightest of their sides."""
    rows, is_linear = program.rows, program.is_linear()
    # Only integral rows are scaled: the tolerance of the others would change.
    is_exact = program.is_integral() & (per_row(np.maximum, rows, abs(rows.data)) < EXACT)
    whole = np.where(spread(rows, is_exact), abs(rows.data), 1).astype(np.int64)
    scale = per_row(np.gcd, rows, whole, 1).astype(float)
    is_filled = np.diff(rows.indptr) > 0
    scale[is_filled] *= np.sign(rows.data[rows.indptr[:-1][is_filled]])
    normal = with_data(rows, rows.data / spread(rows, scale))
    candidates = np.flatnonzero(is_linear & is_filled)
    keys = (normal @ np.random.default_rng(0).random(program.n))[candidates]
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    copies, models = candidates, candidates[firsts[kinds]]
    copies, models = copies[copies != models], models[copies != models]
    is_same = np.diff(sparse.csr_array(normal[copies] - normal[models]).indptr) == 0
    copies, models = copies[is_same], models[is_same]
    ends = np.array([program.row_lower[copies], program.row_upper[copies]])
    ends = ends / scale[copies] * scale[models]
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    np.maximum.at(lower, models, ends.min(axis=0))
    np.minimum.at(upper, models, ends.max(axis=0))
    # Sides that cross within the tolerance leave points that no single row describes.
    is_merged = ~((lower > upper) & (lower <= upper + _SLIGHT_CROSSING))
    program.set_sides(
        np.where(is_merged, lower, program.row_lower), np.where(is_merged, upper, program.row_upper)
    )
    program.keep_rows(~marked(program.n_rows, copies[is_merged[models]]))
