"""A point of a strategy's own, with row weights and the score of each flip kept up to date."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, Record, State
from lsframework_operators.support.roots import satisfying_steps
from lsframework_strategies.row_weighting.row_lists import RowLists


class WeightedPoint(Record):
    """A violated row costs its weight times (a half plus the violation, in the row's unit).

    A score is the fall of that cost. It is kept for the variables that have two values and occur
    in linear rows alone, and computed on demand for the others.
    """

    def __init__(self, state: State) -> None:
        self.rows = rows = state.shared(RowLists)
        width = state.upper - state.lower
        self.value = state.value.copy()
        self.excess = state.excess.copy()
        self.slope = state.entry_slope.copy()
        self.is_kept = state.is_integer & (width == 1)
        self.is_kept[state.entry_variable[~state.is_linear[state.entry_row]]] = False
        #: The step of a flip, or 0 where no score is kept.
        self.flip = np.where(self.value > state.lower, -1.0, 1.0) * self.is_kept
        self.score = np.zeros(state.n_variables)
        #: Whether a row of the variable has changed since the variable last did.
        self.has_news = np.ones(state.n_variables, bool)

        size = np.abs(rows.coefficient)
        self.reach = rows.largest(size * self.is_kept[rows.variable])
        # Beside a wide variable, a binary's coefficient is a big M and says nothing of the scale.
        is_wide = (width > 1) | ~state.is_integer
        unit = rows.largest(
            size * is_wide[rows.variable] * (self.reach[state.entry_row[rows.entry]] > 0)
        )
        unit = np.where(unit > 0, unit, state.row_scale)
        self.increment = 1 / unit
        self.fixed_cost = 0.5 * unit
        self.weight = self.increment.copy()
        self.shortfall_factor = np.where(state.is_equality, -1.0, 0.0)
        self.violated = np.zeros(state.n_rows, np.int32)
        self.position = np.full(state.n_rows, -1, np.int32)
        self.n_violated = 0

    def row_cost(self, row: int, excess: float) -> float:
        return _cost(excess, self.shortfall_factor[row], self.fixed_cost[row])

    def rescore(self, state: State) -> None:
        self.score[:] = 0.0
        for row in range(state.n_rows):
            self.list_if_violated(row)
            self.spread_weight(state, row, self.weight[row])

    def raise_weight(self, state: State, row: int) -> None:
        self.weight[row] += self.increment[row]
        self.spread_weight(state, row, self.increment[row])

    def spread_weight(self, state: State, row: int, weight: float) -> None:
        rows, excess = self.rows, self.excess[row]
        factor, fixed = self.shortfall_factor[row], self.fixed_cost[row]
        now = _cost(excess, factor, fixed)
        for position in range(rows.start[row], rows.start[row + 1]):
            variable = rows.variable[position]
            flipped = excess + self.flip[variable] * rows.coefficient[position]
            self.score[variable] += weight * (now - _cost(flipped, factor, fixed))
        state.effort += 4 + 2 * state.row_length[row]

    def excess_change(self, state: State, entry: int, old: float, value: float) -> float:
        return (value - old) * (self.slope[entry] + state.entry_square[entry] * (value + old))

    def score_of(self, state: State, variable: int, value: float) -> float:
        if self.is_kept[variable]:
            return self.score[variable]
        old, score = self.value[variable], 0.0
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            after = self.excess[row] + self.excess_change(state, entry, old, value)
            score += self.weight[row] * (
                self.row_cost(row, self.excess[row]) - self.row_cost(row, after)
            )
        state.effort += 6 + 4 * len(state.rows_of(variable))
        return score

    def repairing_value(self, state: State, entry: int) -> float:
        """The nearest value that satisfies the entry's row, or else a step towards it."""
        variable, row = state.entry_variable[entry], state.entry_row[entry]
        value, square = self.value[variable], state.entry_square[entry]
        gradient, excess = self.slope[entry] + 2 * square * value, self.excess[row]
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

    def assign(self, state: State, variable: int, value: float) -> None:
        old, score = self.value[variable], self.score[variable]
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            before = self.excess[row]
            self.excess[row] = after = before + self.excess_change(state, entry, old, value)
            if state.is_equality[row] or max(before, after) + self.reach[row] > TOLERANCE:
                self.list_if_violated(row)
                self.update_scores(state, row, before, after)
            if not state.is_linear[row]:
                neighbors, pairs = state.entry_neighbors_of(entry), state.entry_pairs_of(entry)
                for index in range(len(neighbors)):
                    self.slope[neighbors[index]] += pairs[index] * (value - old)
                state.effort += len(neighbors)
        state.effort += 10 + 4 * len(state.rows_of(variable))
        self.value[variable], self.score[variable] = value, -score
        self.flip[variable] *= -1
        self.has_news[variable] = False

    def update_scores(self, state: State, row: int, before: float, after: float) -> None:
        rows, weight = self.rows, self.weight[row]
        if self.reach[row] == 0:
            return
        factor, fixed = self.shortfall_factor[row], self.fixed_cost[row]
        rise = _cost(after, factor, fixed) - _cost(before, factor, fixed)
        for position in range(rows.start[row], rows.start[row + 1]):
            variable = rows.variable[position]
            change = self.flip[variable] * rows.coefficient[position]
            flipped = _cost(after + change, factor, fixed) - _cost(before + change, factor, fixed)
            self.score[variable] += weight * (rise - flipped)
            self.has_news[variable] = True
        state.effort += 6 + 3 * state.row_length[row]

    def list_if_violated(self, row: int) -> None:
        is_violated, position = self.row_cost(row, self.excess[row]) > 0, self.position[row]
        if is_violated and position < 0:
            self.violated[self.n_violated], self.position[row] = row, self.n_violated
            self.n_violated += 1
        elif position >= 0 and not is_violated:
            self.n_violated -= 1
            self.violated[position] = last = self.violated[self.n_violated]
            self.position[last] = position
            self.position[row] = -1


def _cost(excess: float, shortfall_factor: float, fixed_cost: float) -> float:
    violation = max(excess, excess * shortfall_factor)
    return (violation + fixed_cost) * (violation > TOLERANCE)
