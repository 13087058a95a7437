"""Repair chains: change a variable, then keep repairing the rows that this breaks.

Without knowing any structure, it finds relabels, knapsack swaps, exchanges and path reroutes.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, Operator, State, hookimpl, parameter
from lsframework_operators.repair_chain.followers import Followers
from lsframework_operators.support.descent import minimize_between
from lsframework_operators.support.roots import gradient_of, satisfying_steps
from lsframework_operators.support.trial import Trial

# A row longer than this is sampled: so many draws, and so many more for each candidate wanted.
_SCANNED_ROW_LENGTH, _LEAST_DRAWS, _DRAWS_PER_CANDIDATE = 48, 8, 3
# A continuous variable's random steps span this factor, and reach at most this many times its size.
_STEP_RANGE = 1e4
_FARTHEST = 1e3
# A chain may have this many changes, divided by a uniform number in (0, 1).
_LEAST_LENGTH = 2.5
# A repair compares max_candidates ** min(1, _GREED * u) candidates, for a uniform u in (0, 1).
_GREED = 1.5
# A uniform number picks the first step. An integer goes to its best value below the first of these,
# takes a unit step below the second, and else a heavy-tailed one.
_BEST_INTEGER_BELOW, _UNIT_STEP_BELOW = 0.1, 0.7
# A continuous variable goes to its best value within the rows below the first, and within its
# bounds below the second. It goes to a bound above the third, and up to a row above the fourth.
_BEST_IN_ROWS_BELOW, _BEST_IN_BOUNDS_BELOW, _TO_BOUND_ABOVE, _TO_ROW_ABOVE = 0.3, 0.4, 0.7, 0.85


class RepairChain(Operator):
    """Change a random variable, then repair each row that breaks with a variable not yet moved."""

    max_length: int = parameter(60, minimum=1)
    #: A repair is the best of up to this many random candidates.
    max_candidates: int = parameter(32, minimum=1)
    #: The share of chains that leave rows to the variables that follow from them. 0 ignores those.
    following: float = parameter(0.7, minimum=0, maximum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.trial, self.followers = Trial(state), state.shared(Followers)
        self.has_followers = self.following > 0 and self.followers.exist
        self.movable = np.flatnonzero(state.lower < state.upper)
        self.candidates = np.zeros(state.row_length.max(initial=0) + self.max_candidates, np.int32)

    @hookimpl
    def random_move(self, state: State) -> None:
        trial = self.trial
        if state.n_violated > 0 and state.random() < 0.5:
            trial.open(state.choice(state.violated_rows()))
        elif len(self.movable) > 0:
            variable = state.choice(self.movable)
            trial.change(state, variable, self.first_value(state, variable))
        # The length is heavy-tailed, so that most of the effort goes into short chains.
        length = min(int(_LEAST_LENGTH / state.random()), self.max_length)
        # The number of candidates is drawn once, so that some long chains are greedy throughout.
        wanted = int(self.max_candidates ** min(1.0, _GREED * state.random()))
        first_wanted = 1 if state.random() < 0.5 else wanted
        follows = self.has_followers and state.random() < self.following
        while trial.n_changed < length:
            row = trial.next_broken_row(state)
            if row < 0:
                break
            if follows and self.followers.settle(state, trial, row):
                length += 1
            elif not self.repair(state, row, wanted if trial.n_changed > 1 else first_wanted):
                break
        if self.has_followers:
            self.followers.settle_all(state, trial)
        trial.offer(state)

    def first_value(self, state: State, variable: int) -> float:
        value, lower, upper = state.value[variable], state.lower[variable], state.upper[variable]
        if not state.is_integer[variable]:
            return state.clamp(variable, self.first_real_value(state, variable))
        if upper - lower == 1:
            return lower + upper - value
        kind = state.random()
        if kind < _BEST_INTEGER_BELOW:
            best, change = minimize_between(state, variable, lower, upper)
            if -math.inf < change < 0:
                return state.clamp(variable, best)
        size = 1.0 if kind < _UNIT_STEP_BELOW else np.floor(state.random() ** -2)
        if size > upper - lower:
            size = np.ceil(state.random() * (upper - lower))
        rises = value == lower or (value < upper and state.random() < 0.5)
        return state.clamp(variable, value + size if rises else value - size)

    def first_real_value(self, state: State, variable: int) -> float:
        value, lower, upper = state.value[variable], state.lower[variable], state.upper[variable]
        kind = state.random()
        if kind < _BEST_IN_BOUNDS_BELOW:
            low, high = self.room(state, variable) if kind < _BEST_IN_ROWS_BELOW else (lower, upper)
            best, change = minimize_between(state, variable, low, high)
            if -math.inf < change < -state.objective_tolerance:
                return best
        rises = value == lower or (value < upper and state.random() < 0.5)
        size = min(upper - lower, _FARTHEST * max(1.0, abs(value)))
        if kind > _TO_BOUND_ABOVE:
            # Optima tend to lie where a bound or a row is tight.
            low, high = self.room(state, variable) if kind > _TO_ROW_ABOVE else (lower, upper)
            end = high if rises else low
            if TOLERANCE < abs(end - value) <= size:
                return end
        size *= _STEP_RANGE ** -state.random() * (state.random() if size < upper - lower else 1.0)
        return value + size if rises else value - size

    def room(self, state: State, variable: int) -> tuple[float, float]:
        """How far a continuous variable can fall and rise before it breaks an inequality."""
        value, low, high = state.value[variable], state.lower[variable], state.upper[variable]
        for entry in state.entries_of_variable(variable):
            row, gradient = state.entry_row[entry], gradient_of(state, entry)
            if state.is_equality[row] or state.excess[row] > TOLERANCE:
                continue
            for step in satisfying_steps(state, entry, gradient, min(state.excess[row], 0.0)):
                slope = gradient + 2 * state.entry_square[entry] * step
                if step >= 0 and slope > 0:
                    high = min(high, value + step)
                elif step <= 0 and slope < 0:
                    low = max(low, value + step)
        state.effort += 4 * len(state.rows_of(variable))
        return low, high

    def repair(self, state: State, row: int, wanted: int) -> bool:
        """Move the candidate that leaves least violation; ties go to the objective."""
        trial = self.trial
        count = self.find_candidates(state, row, wanted)
        best_variable, best_value, least_violation, least_cost = -1, 0.0, math.inf, math.inf
        for position in range(min(wanted, count)):
            other = position + state.random_below(count - position)
            entry, self.candidates[other] = self.candidates[other], self.candidates[position]
            variable, value = state.entry_variable[entry], self.repairing_value(state, entry)
            if value == state.value[variable]:
                continue
            if min(wanted, count) == 1:
                best_variable, best_value = variable, value
                break
            violation = trial.violation_change(state, variable, value)
            if violation < least_violation + TOLERANCE:
                cost = trial.objective_change(state, variable, value)
                if violation < least_violation - TOLERANCE or cost < least_cost:
                    best_variable, best_value = variable, value
                    least_violation, least_cost = violation, cost
        if best_variable >= 0:
            trial.change(state, best_variable, best_value)
        return best_variable >= 0

    def find_candidates(self, state: State, row: int, wanted: int) -> int:
        """List entries of the row whose variables can move the way that helps."""
        entries, excess, count = state.entries_of_row(row), self.trial.excess(state, row), 0
        if len(entries) > _SCANNED_ROW_LENGTH:
            for _ in range(_LEAST_DRAWS + _DRAWS_PER_CANDIDATE * wanted):
                self.candidates[count] = entry = state.choice(entries)
                count += int(self.can_help(state, entry, excess))
                state.effort += 4
                if count == wanted:
                    break
        if count == 0:
            for entry in entries:
                self.candidates[count] = entry
                count += int(self.can_help(state, entry, excess))
            state.effort += 2 * len(entries)
        return count

    def can_help(self, state: State, entry: int, excess: float) -> bool:
        variable = state.entry_variable[entry]
        push, value = self.trial.slope(state, entry) * excess, state.value[variable]
        can_fall = (push > 0) & (value > state.lower[variable])
        can_rise = (push < 0) & (value < state.upper[variable])
        is_curved = state.entry_square[entry] != 0
        return (can_fall | can_rise | is_curved) & (self.trial.step[variable] == 0)

    def repairing_value(self, state: State, entry: int) -> float:
        """The value that satisfies the entry's row, or a step towards it."""
        variable, row = state.entry_variable[entry], state.entry_row[entry]
        value, square = state.value[variable], state.entry_square[entry]
        if state.is_binary[variable]:
            return state.clamp(variable, 1 - value)
        gradient = self.trial.slope(state, entry) + 2 * square * value
        excess = self.trial.excess(state, row)
        step, other = satisfying_steps(state, entry, gradient, excess)
        if math.isnan(step) or (not math.isnan(other) and state.random() < 0.5):
            step = other
        if not state.is_integer[variable]:
            return value if math.isnan(step) else state.clamp(variable, value + step)
        if math.isnan(step):
            is_straight = square == 0
            step = np.floor(state.random() - excess / gradient) if is_straight else 0.0
        if step == 0:
            step = -1.0 if gradient * excess > 0 else 1.0
        return state.clamp(variable, value + step)
