"""The equality incremental move (He, Lin and Cai, Definition 3)."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, Operator, State, hookimpl, natural_indices
from lsframework_operators.support.descent import descent_direction, objective_entries
from lsframework_operators.support.roots import gradient_of, satisfying_steps

LOWERS, RAISES = 0, 1
# In a curved row, a continuous variable tries this many steps, and divides each by this number.
_ATTEMPTS, _STEP_DIVISOR = 6, 4


@natural_indices
class IncrementalMove(Operator):
    """Step a variable downhill by one, and let a partner keep one equality satisfied."""

    local = True

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return len(objective_entries(state, in_equalities=True)) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.entries = objective_entries(state, in_equalities=True)
        rows = state.entry_row[self.entries]
        self.longest_row = int(state.row_length[rows].max())
        self.n_roots = 2 if state.entry_square[state.is_equality[state.entry_row]].any() else 1
        is_continuous = ~state.is_integer[state.entry_variable]
        self.is_mixed = np.bincount(state.entry_row[is_continuous], minlength=state.n_rows) > 0
        # For a linear row: its entries that can lower it and those that can raise it. Without
        # these lists, a one-hot row would cost the square of its length.
        lengths = state.row_length * state.is_equality
        self.partner_start = np.cumsum(lengths) - lengths
        self.partners = np.zeros((2, lengths.sum()), np.int32)
        self.n_partners = np.zeros((state.n_rows, 2), np.int32)
        self.sorted_at = np.full(state.n_rows, -1)

    @hookimpl
    def moves_for_variable(self, state: State, variable: int) -> None:
        step = descent_direction(state, variable)
        if step == 0:
            return
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            if not state.is_equality[row] or abs(state.excess[row]) > TOLERANCE:
                continue
            if self.is_mixed[row]:
                for partner_entry in state.entries_of_row(row):
                    for root in range(self.n_roots):
                        self.offer_in_mixed_row(state, entry, step, partner_entry, root)
            elif state.is_linear[row]:
                self.offer_in_linear_row(state, entry, step)
            else:
                for partner_entry in state.entries_of_row(row):
                    first, second = self.partner_steps(state, entry, step, partner_entry)
                    self.offer(state, entry, step, partner_entry, first)
                    self.offer(state, entry, step, partner_entry, second)

    @hookimpl
    def count_slots(self, state: State) -> int:
        return len(self.entries) * self.longest_row * self.n_roots

    @hookimpl
    def move_at(self, state: State, slot: int) -> None:
        pair, root = (slot >> 1, slot & 1) if self.n_roots == 2 else (slot, 0)
        index, position = divmod(pair, self.longest_row)
        entry = self.entries[index]
        row, step = state.entry_row[entry], descent_direction(state, state.entry_variable[entry])
        if step != 0 and position < state.row_length[row] and abs(state.excess[row]) <= TOLERANCE:
            partner_entry = state.entries_of_row(row)[position]
            if self.is_mixed[row]:
                self.offer_in_mixed_row(state, entry, step, partner_entry, root)
            else:
                first, second = self.partner_steps(state, entry, step, partner_entry)
                self.offer(state, entry, step, partner_entry, second if root else first)

    def offer_in_mixed_row(
        self, state: State, entry: int, step: float, partner_entry: int, root: int
    ) -> None:
        """A continuous variable has no unit, so its step is fitted to the partner."""
        row, variable = state.entry_row[entry], state.entry_variable[entry]
        partner, attempts = state.entry_variable[partner_entry], 1
        if partner == variable:
            return
        if not state.is_integer[variable]:
            if state.is_linear[row]:
                step = _step_along_row(state, entry, step, partner_entry)
            elif not state.is_integer[partner]:
                attempts = _ATTEMPTS
        for _ in range(attempts):
            first, second = self.partner_steps(state, entry, step, partner_entry)
            partner_step = second if root else first
            if step == 0 or _offer_if_sound(state, entry, step, partner_entry, partner_step):
                return
            step /= _STEP_DIVISOR

    def offer_in_linear_row(self, state: State, entry: int, step: float) -> None:
        row = state.entry_row[entry]
        if self.sorted_at[row] != state.steps:
            self.sort_partners(state, row)
        excess = state.excess[row] + step * state.entry_slope[entry]
        side, start = LOWERS if excess > 0 else RAISES, self.partner_start[row]
        variable, tolerance = state.entry_variable[entry], state.objective_tolerance
        value = state.value[variable] + step
        change = state.objective_change(variable, value)
        last_coefficient, partner_step, is_exact = 0.0, 0.0, False
        state.effort += self.n_partners[row, side]
        for index in range(start, start + self.n_partners[row, side]):
            partner_entry = self.partners[side, index]
            partner, coefficient = (
                state.entry_variable[partner_entry],
                state.entry_slope[partner_entry],
            )
            if coefficient != last_coefficient:
                last_coefficient, partner_step = coefficient, np.rint(-excess / coefficient)
                is_exact = abs(excess + coefficient * partner_step) <= TOLERANCE
            old, new = state.value[partner], state.value[partner] + partner_step
            slope = state.slope[partner] + state.square[partner] * (new + old)
            partner_change = (new - old) * slope
            coupling = step * partner_step * state.pair(variable, partner)
            if is_exact and change + partner_change + coupling < -tolerance:
                _offer_pair(state, variable, value, partner, new)

    def sort_partners(self, state: State, row: int) -> None:
        self.sorted_at[row] = state.steps
        start = lowering = raising = self.partner_start[row]
        for entry in state.entries_of_row(row):
            variable = state.entry_variable[entry]
            can_rise = state.value[variable] < state.upper[variable]
            can_fall = state.value[variable] > state.lower[variable]
            is_positive = state.entry_slope[entry] > 0
            self.partners[LOWERS, lowering] = self.partners[RAISES, raising] = entry
            lowering += int(can_fall if is_positive else can_rise)
            raising += int(can_rise if is_positive else can_fall)
        self.n_partners[row, LOWERS] = lowering - start
        self.n_partners[row, RAISES] = raising - start

    def partner_steps(
        self, state: State, entry: int, step: float, partner_entry: int
    ) -> tuple[float, float]:
        """The paper's set R, as steps of the partner."""
        value = state.value[state.entry_variable[entry]] + step
        excess = state.excess[state.entry_row[entry]] + state.excess_change(entry, value)
        gradient = gradient_of(state, partner_entry) + step * state.entry_pair(entry, partner_entry)
        return satisfying_steps(state, partner_entry, gradient, excess)

    def offer(
        self, state: State, entry: int, step: float, partner_entry: int, partner_step: float
    ) -> None:
        """Offer the pair of steps if the partner stays within bounds and the objective falls."""
        variable, partner = state.entry_variable[entry], state.entry_variable[partner_entry]
        value, partner_value = state.value[variable] + step, state.value[partner] + partner_step
        if math.isnan(partner_step):
            return
        change = state.objective_change(variable, value)
        change += state.objective_change(partner, partner_value)
        change += step * partner_step * state.pair(variable, partner)
        if change < -state.objective_tolerance:
            _offer_pair(state, variable, value, partner, partner_value)


@natural_indices
def _offer_pair(state: State, variable: int, value: float, partner: int, new: float) -> None:
    if partner != variable and state.clamp(partner, new) == new:
        state.add(variable, value)
        state.add(partner, new)
        state.offer()


def _step_along_row(state: State, entry: int, downhill: float, partner_entry: int) -> float:
    """A continuous variable's best step in a linear row, the way that `downhill` points."""
    variable, partner = state.entry_variable[entry], state.entry_variable[partner_entry]
    sign = math.copysign(1.0, downhill)
    # The partner moves by `rate` for each unit of the step's length, after it has made up `lag`.
    rate = -sign * state.entry_slope[entry] / state.entry_slope[partner_entry]
    lag = -state.excess[state.entry_row[entry]] / state.entry_slope[partner_entry]
    if state.is_integer[partner]:
        return sign * (math.copysign(1.0, rate) - lag) / rate
    bound = state.upper[variable] if sign > 0 else state.lower[variable]
    partner_bound = state.upper[partner] if rate > 0 else state.lower[partner]
    length = min(
        abs(bound - state.value[variable]), (partner_bound - state.value[partner] - lag) / rate
    )
    slope = sign * _gradient(state, variable) + rate * _gradient(state, partner)
    square = state.square[variable] + rate * rate * state.square[partner]
    square += sign * rate * state.pair(variable, partner)
    if square > 0:
        length = min(length, -slope / (2 * square))
    return downhill if math.isinf(length) else sign * max(length, 0.0)


def _gradient(state: State, variable: int) -> float:
    return state.slope[variable] + 2 * state.square[variable] * state.value[variable]


def _offer_if_sound(
    state: State, entry: int, step: float, partner_entry: int, partner_step: float
) -> bool:
    """Offer the steps, stopped at the bounds, if the row then holds and the objective falls."""
    if math.isnan(partner_step):
        return False
    variable, partner = state.entry_variable[entry], state.entry_variable[partner_entry]
    value = state.clamp(variable, state.value[variable] + step)
    partner_value = state.clamp(partner, state.value[partner] + partner_step)
    product = (value - state.value[variable]) * (partner_value - state.value[partner])
    change = state.objective_change(variable, value) + product * state.pair(variable, partner)
    change += state.objective_change(partner, partner_value)
    if change >= -state.objective_tolerance or product == 0:
        return False
    excess = state.excess[state.entry_row[entry]] + product * state.entry_pair(entry, partner_entry)
    excess += state.excess_change(entry, value) + state.excess_change(partner_entry, partner_value)
    if abs(excess) > TOLERANCE:
        return False
    _offer_pair(state, variable, value, partner, partner_value)
    return True
