"""The linear rows and objective over some variables, while the others keep their values."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, Record, State

# Stands in for an infinite bound, measured from the variable's value.
_WIDEST = 1e6
# Pruning by reduced costs leaves this share of the objective for the relaxation's rounding errors.
_DUAL_TOLERANCE = 1e-7


class SignedRows(Record):
    """View 2i is the i-th variable and view 2i + 1 its negative, so that all bounds are lower.

    Each row is a sum of positive multiples of views that may grow by at most `slack`. The state's
    row r is row 2r here, and the other side of an equality is 2r + 1. The objective comes last,
    twice: as it is, and in the reduced costs of a relaxation, where it often bites much sooner.
    """

    def __init__(self, state: State) -> None:
        n_views, n_rows = 2 * state.n_variables, 2 * state.n_rows + 2
        n_terms = 2 * state.n_entries + 2 * state.n_variables
        self.objective_row = n_rows - 2
        self.dual_slack = 0.0
        self.variables = np.zeros(state.n_variables, np.int32)
        self.n_variables = 0
        self.bound = np.zeros(n_views)
        #: A continuous variable takes whole steps from its value, so its views leave this out.
        self.offset = np.zeros(state.n_variables)
        self.cost = np.zeros(state.n_variables)
        self.is_open = np.zeros(state.n_variables, bool)

        self.rows = np.zeros(n_rows, np.int32)
        self.n_rows = 0
        self.is_listed = np.zeros(n_rows, bool)
        self.slack, self.side, self.span = np.zeros((3, n_rows))
        #: With at least this much slack, a row bounds none of its views.
        self.reach = np.zeros(n_rows)
        self.row_start, self.row_end = np.zeros((2, n_rows), np.int32)
        self.term_view, self.term_size = np.zeros(n_terms, np.int32), np.zeros(n_terms)
        self.view_start = np.zeros(n_views + 1, np.int32)
        self.use_row, self.use_size = np.zeros(n_terms, np.int32), np.zeros(n_terms)

    def clear(self) -> None:
        for variable in self.variables[: self.n_variables]:
            self.is_open[variable] = False
        for row in self.rows[: self.n_rows]:
            self.is_listed[row] = False
        self.n_variables = self.n_rows = 0

    def open(self, state: State, variable: int) -> None:
        view, value = 2 * self.n_variables, np.rint(state.value[variable])
        offset = state.value[variable] - value
        self.bound[view] = max(np.ceil(state.lower[variable] - offset), value - _WIDEST)
        self.bound[view + 1] = -min(np.floor(state.upper[variable] - offset), value + _WIDEST)
        self.offset[self.n_variables] = offset
        self.variables[self.n_variables], self.is_open[variable] = variable, True
        self.cost[variable] = state.linear[variable]
        self.n_variables += 1

    def build(self, state: State, has_objective: bool) -> None:
        """The objective row starts with the state's objective as its limit."""
        if has_objective:
            self.reduce_costs(state)
            self.measure_dual_slack(state)
        n_uses = 0
        for view in range(2 * self.n_variables):
            variable, sign = self.variables[view >> 1], 1 - 2 * (view & 1)
            self.view_start[view] = n_uses
            for entry in state.entries_of_variable(variable):
                row, size = state.entry_row[entry], sign * state.entry_slope[entry]
                if size > 0 or (size < 0 and state.is_equality[row]):
                    self.use_row[n_uses], self.use_size[n_uses] = 2 * row + (size < 0), abs(size)
                    n_uses += 1
            for row in range(self.objective_row, self.objective_row + 2 * has_objective):
                costs = self.cost[variable], state.reduced_cost[variable]
                size = sign * costs[row - self.objective_row]
                if size > 0:
                    self.use_row[n_uses], self.use_size[n_uses] = row, size
                    n_uses += 1
            for use in range(self.view_start[view], n_uses):
                self.measure(state, view, self.use_row[use], self.use_size[use])
        self.view_start[2 * self.n_variables] = n_uses
        self.list_terms()
        state.effort += 18 * n_uses + 12 * self.n_variables

    def measure(self, state: State, view: int, row: int, size: float) -> None:
        if not self.is_listed[row]:
            self.is_listed[row], self.rows[self.n_rows] = True, row
            self.n_rows += 1
            is_plain = row < self.objective_row
            excess = state.excess[row >> 1] if is_plain else self.dual_slack * (row & 1)
            self.side[row] = self.slack[row] = 0.5 * TOLERANCE * is_plain + excess * (
                2 * (row & 1) - 1
            )
            self.span[row] = self.reach[row] = self.row_end[row] = 0
        value = np.rint(state.value[self.variables[view >> 1]]) * (1 - 2 * (view & 1))
        width = size * (-self.bound[view ^ 1] - self.bound[view])
        self.side[row] += size * value
        self.slack[row] += size * (value - self.bound[view])
        self.span[row] += width
        self.reach[row] = max(self.reach[row], width)
        self.row_end[row] += 1

    def list_terms(self) -> None:
        """List each row's terms, and drop the rows that always hold."""
        n_terms = n_uses = 0
        for row in self.rows[: self.n_rows]:
            self.row_start[row], n_terms = n_terms, n_terms + self.row_end[row]
            self.row_end[row] = self.row_start[row]
        for view in range(2 * self.n_variables):
            first, self.view_start[view] = self.view_start[view], n_uses
            for use in range(first, self.view_start[view + 1]):
                row, size = self.use_row[use], self.use_size[use]
                if self.span[row] > self.slack[row] or row >= self.objective_row:
                    self.use_row[n_uses], self.use_size[n_uses] = row, size
                    self.term_view[self.row_end[row]], self.term_size[self.row_end[row]] = (
                        view,
                        size,
                    )
                    self.row_end[row] += 1
                    n_uses += 1
        self.view_start[2 * self.n_variables] = n_uses

    def measure_dual_slack(self, state: State) -> None:
        """The part of the point's gap to the relaxation that the reduced costs do not explain."""
        self.dual_slack = _DUAL_TOLERANCE * abs(state.objective)
        if not math.isnan(state.relaxed_value[0]):
            for variable in range(state.n_variables):
                dual_cost = state.linear[variable] - state.reduced_cost[variable]
                self.dual_slack += dual_cost * (
                    state.value[variable] - state.relaxed_value[variable]
                )
            state.effort += 2 * state.n_variables

    def reduce_costs(self, state: State) -> None:
        """Take from the costs what an equality forces anyway, so the objective bites sooner."""
        first = state.random_below(max(self.n_variables, 1))
        for index in range(first, first + self.n_variables):
            variable = self.variables[index % self.n_variables]
            for row in state.rows_of(variable):
                if state.is_equality[row] and not self.is_listed[2 * row]:
                    self.is_listed[2 * row], self.rows[self.n_rows] = True, 2 * row
                    self.n_rows += 1
                    self.price_row(state, row)
        for row in self.rows[: self.n_rows]:
            self.is_listed[row] = False
        self.n_rows = 0

    def price_row(self, state: State, row: int) -> None:
        variables, entries, price = state.variables_of(row), state.entries_of_row(row), math.inf
        state.effort += 3 * len(variables)
        for index in range(len(variables)):
            if self.is_open[variables[index]]:
                if state.entry_slope[entries[index]] <= 0:
                    return
                price = min(price, self.cost[variables[index]] / state.entry_slope[entries[index]])
        for index in range(len(variables)):
            self.cost[variables[index]] -= price * state.entry_slope[entries[index]]
