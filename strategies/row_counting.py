"""A search for a first solution that counts violated rows, after Local-MIP (Lin et al., 2024).

The score of a change is the sum over its rows of weight · s. Here s is 1 for a row that it repairs,
-1 for one that it breaks, and ±1/2 for a violated one that it brings nearer or takes further away.
No coefficient's size enters, so a big M or a long equation weighs as much as any other row.

A step makes the best repair of a random violated row, if its score is positive. Otherwise all
violated rows gain the weight 1, and the step makes the best repair of another row at any score.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import (
    NO_MOVE,
    TOLERANCE,
    OwnPoint,
    State,
    Strategy,
    hookimpl,
    parameter,
)
from lsframework_strategies.support.repairing import repairing_value

# One call of the hook makes steps for this much effort, which spreads the cost of the call.
_CALL_EFFORT = 2000
# A turn lasts this much effort, and this much more for each variable, since it feeds the pool.
_TURN_EFFORT, _EFFORT_PER_VARIABLE = 1_000_000, 100
# It is close to a solution with at most this many violated rows, or this share of the rows.
_FEW_ROWS, _FEW_OF_ALL = 20, 0.002
# It then keeps its turn up to this share of the run's effort, lest the exact solvers crowd it out.
_SHARE_WHEN_CLOSE = 0.5


class RowCounting(Strategy):
    """Until there is a solution: repair rows greedily, by the weighted count of violated ones."""

    beside = True
    passes_turns = True

    #: A step scores the repairs by at most this many variables of a row.
    sample: int = parameter(100, minimum=1)
    #: A gaining repair does not reverse one of the last this many steps, or up to twice as many.
    tenure: int = parameter(5, minimum=0)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        # Single changes seldom satisfy rows with products of continuous variables.
        in_curved_rows = state.entry_variable[~state.is_linear[state.entry_row]]
        return state.n_entries > 0 and bool(state.is_integer[in_curved_rows].all())

    @hookimpl
    def setup(self, state: State) -> None:
        self.point = OwnPoint(state, np.zeros(state.n_variables))
        self.weight = np.ones(state.n_rows)
        self.moved_at = np.zeros(state.n_variables, np.int64)
        #: The step from which on a variable may fall again, and rise again.
        self.free_from = np.zeros((state.n_variables, 2), np.int64)
        self.n_steps = self.turn_start = self.turn_end = self.spent = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        point = self.point
        if state.best_objective < math.inf:
            state.pass_turn()
            return NO_MOVE
        if self.turn_end == 0:
            if point.n_violated == 0 and self.n_steps > 0:
                # The run's check has refused this point.
                variable = state.random_below(state.n_variables)
                step = 2 * state.random_below(2) - 1
                point.assign(variable, state.clamp(variable, point.value[variable] + step))
            self.turn_start = state.effort
            self.turn_end = state.effort + _TURN_EFFORT + _EFFORT_PER_VARIABLE * state.n_variables
        call_end = state.effort + _CALL_EFFORT
        while state.effort < call_end and point.n_violated > 0:
            self.n_steps += 1
            if not self.repair(state, True):
                for row in point.violated_rows():
                    self.weight[row] += 1
                state.effort += point.n_violated
                self.repair(state, False)
        if point.n_violated > 0 and state.effort < self.turn_end:
            return NO_MOVE
        self.turn_end = 0
        is_close = point.n_violated <= max(_FEW_ROWS, _FEW_OF_ALL * state.n_rows)
        self.spent += state.effort - self.turn_start
        if not is_close or point.n_violated == 0 or self.spent > _SHARE_WHEN_CLOSE * state.effort:
            state.pass_turn(midway=is_close)
        if point.n_violated == 0:
            return point.offer()
        if point.total_violation < state.pool.violation[-1]:
            state.add_to_pool(point.offer())
        return NO_MOVE

    satisfy = optimize

    def repair(self, state: State, must_gain: bool) -> bool:
        """Whether it found a repair of a random violated row. Of equals, the oldest is made."""
        point, moved_at = self.point, self.moved_at
        entries = state.entries_of_row(state.choice(point.violated_rows()))
        chosen, chosen_value, best, n_scored = -1, 0.0, 0.0 if must_gain else -math.inf, 0
        index = state.random_below(max(len(entries), 1))
        stride = _coprime_stride(state, len(entries))
        for _ in range(len(entries)):
            index += stride - len(entries) * (index + stride >= len(entries))
            entry = entries[index]
            variable = state.entry_variable[entry]
            old = point.value[variable]
            state.effort += 3
            if state.entry_square[entry] == 0:
                falls = point.entry_slope[entry] * point.excess[state.entry_row[entry]] > 0
                if old == (state.lower[variable] if falls else state.upper[variable]):
                    continue
            value = repairing_value(state, point, entry)
            free_from = self.free_from[variable, int(value > old)]
            if value == old or self.n_steps < (free_from if must_gain else moved_at[variable] + 2):
                continue
            score = self.score(state, variable, value)
            is_older = chosen >= 0 and moved_at[variable] < moved_at[chosen]
            if score > best or (score == best and is_older):
                chosen, chosen_value, best = variable, value, score
            n_scored += 1
            if n_scored == self.sample:
                break
        state.effort += 30
        if chosen >= 0:
            tenure = self.tenure + state.random_below(self.tenure + 1)
            self.free_from[chosen, int(chosen_value < point.value[chosen])] = self.n_steps + tenure
            moved_at[chosen] = self.n_steps
            point.assign(chosen, chosen_value)
        return chosen >= 0

    def score(self, state: State, variable: int, value: float) -> float:
        point, score = self.point, 0.0
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            before = point.excess[row]
            after = before + point.excess_change(entry, value)
            if state.is_equality[row]:
                before, after = abs(before), abs(after)
            if (before > TOLERANCE) != (after > TOLERANCE):
                score += self.weight[row] * np.sign(before - after)
            elif before > TOLERANCE:
                score += self.weight[row] * np.sign(before - after) / 2
        return score


def _coprime_stride(state: State, length: int) -> int:
    """Steps of this size visit all positions in a scattered order, so the first are a sample."""
    stride = 1 + state.random_below(max(length - 1, 1))
    while math.gcd(stride, length) > 1:
        stride -= 1
    return stride
