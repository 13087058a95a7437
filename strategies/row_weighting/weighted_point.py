"""A point of a strategy's own, with row weights and the score of each flip kept up to date."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import TOLERANCE, OwnPoint, State
from lsframework_strategies.row_weighting.row_lists import RowLists
from lsframework_strategies.support.repairing import repairing_value

# What a violated row costs beside its violation, in the row's unit. It rewards a full repair.
_FIXED_COST = 0.5


class WeightedPoint(OwnPoint):
    """A violated row costs its weight times (a fixed cost plus the violation, in the row's unit).

    A score is the fall of that cost. It is kept for the variables that have two values and occur
    in linear rows alone, and computed on demand for the others.
    """

    def __init__(self, state: State, cost: np.ndarray | None = None) -> None:
        super().__init__(state, cost)
        self.rows = rows = state.shared(RowLists)
        width = state.upper - state.lower
        self.is_kept = state.is_integer & (width == 1)
        self.is_kept[state.entry_variable[~state.is_linear[state.entry_row]]] = False
        #: The step of a flip, or 0 where no score is kept.
        self.flip = np.where(self.value > state.lower, -1.0, 1.0) * self.is_kept
        self.score = np.zeros(state.n_variables)
        #: For each row, how many of its variables have no kept score.
        self.n_unkept = np.bincount(
            state.entry_row[~self.is_kept[state.entry_variable]], minlength=state.n_rows
        )
        #: Whether a row of the variable has changed since the variable last did.
        self.has_news = np.ones(state.n_variables, bool)

        size = np.abs(rows.coefficient)
        self.reach = rows.largest(size * self.is_kept[rows.variable])
        # Beside a wide variable, a binary's coefficient is a big M and says nothing of the scale.
        is_wide = (width > 1) | ~state.is_integer
        unit = rows.largest(size * is_wide[rows.variable]) * (self.reach > 0)
        unit = np.where(unit > 0, unit, state.row_scale)
        self.increment = 1 / unit
        self.fixed_cost = _FIXED_COST * unit
        self.weight = self.increment.copy()
        self.shortfall_factor = np.where(state.is_equality, -1.0, 0.0)

    @property
    def violated(self) -> np.ndarray:
        return self.violated_rows()

    def row_cost(self, row: int, excess: float) -> float:
        return _cost(excess, self.shortfall_factor[row], self.fixed_cost[row])

    def rescore(self, state: State) -> None:
        self.score[:] = 0.0
        for row in range(state.n_rows):
            self.spread_weight(state, row, self.weight[row])

    def raise_weight(self, state: State, row: int) -> None:
        self.weight[row] += self.increment[row]
        self.spread_weight(state, row, self.increment[row])

    def set_weight(self, state: State, row: int, weight: float) -> None:
        """The weight is for a violation of one unit of the row, so it is 1 at first."""
        weight *= self.increment[row]
        if weight != self.weight[row]:
            self.spread_weight(state, row, weight - self.weight[row])
            self.weight[row] = weight

    def spread_weight(self, state: State, row: int, weight: float) -> None:
        rows, excess = self.rows, self.excess[row]
        factor, fixed = self.shortfall_factor[row], self.fixed_cost[row]
        now = _cost(excess, factor, fixed)
        for position in range(rows.start[row], rows.start[row + 1]):
            variable = rows.variable[position]
            flipped = excess + self.flip[variable] * rows.coefficient[position]
            self.score[variable] += weight * (now - _cost(flipped, factor, fixed))
        state.effort += 4 + 2 * state.row_length[row]

    def score_of(self, state: State, variable: int, value: float) -> float:
        if self.is_kept[variable]:
            return self.score[variable]
        score = 0.0
        for entry in state.entries_of_variable(variable):
            row = state.entry_row[entry]
            after = self.excess[row] + self.excess_change(entry, value)
            score += self.weight[row] * (
                self.row_cost(row, self.excess[row]) - self.row_cost(row, after)
            )
        state.effort += 6 + 4 * len(state.rows_of(variable))
        return score

    def score_of_move(self, state: State, move: int) -> float:
        """The state must be at this point."""
        score = 0.0
        for row, before, after in zip(*state.violations(move)):
            score += self.weight[row] * (self.row_cost(row, before) - self.row_cost(row, after))
        return score

    def repairing_value(self, state: State, entry: int) -> float:
        return repairing_value(state, self, entry)

    def assign(self, variable: int, value: float) -> None:
        if value == self.value[variable]:
            return
        score = self.score[variable]
        OwnPoint.assign(self, variable, value)
        self.state.effort += 3 * len(self.rows_of(variable))
        self.score[variable] = -score
        self.flip[variable] *= -1
        self.has_news[variable] = False

    def after_row_change(self, row: int, before: float, after: float) -> None:
        """No score depends on an inequality that any one flip would leave satisfied."""
        reach = self.reach[row]
        if (max(before, after) + reach > TOLERANCE or self.is_equality[row]) and reach > 0:
            self.update_scores(row, before, after)

    def update_scores(self, row: int, before: float, after: float) -> None:
        rows, weight = self.rows, self.weight[row]
        factor, fixed = self.shortfall_factor[row], self.fixed_cost[row]
        rise = _cost(after, factor, fixed) - _cost(before, factor, fixed)
        for position in range(rows.start[row], rows.start[row + 1]):
            variable = rows.variable[position]
            change = self.flip[variable] * rows.coefficient[position]
            flipped = _cost(after + change, factor, fixed) - _cost(before + change, factor, fixed)
            self.score[variable] += weight * (rise - flipped)
            self.has_news[variable] = True
        self.state.effort += 6 + 3 * self.row_length[row]


def _cost(excess: float, shortfall_factor: float, fixed_cost: float) -> float:
    violation = max(excess, excess * shortfall_factor)
    return (violation + fixed_cost) * (violation > TOLERANCE)
