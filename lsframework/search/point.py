"""The current assignment, its running sums, and the best assignment so far."""

from __future__ import annotations

import numpy as np

from lsframework.model.evaluation import TOLERANCE
from lsframework.native.window import window
from lsframework.search.structure import Structure


def read_only(array: np.ndarray) -> np.ndarray:
    """The view that plugins get, so that only the core can move the point."""
    view = array.view()
    view.flags.writeable = False
    return view


class Point(Structure):
    """Keeps every row's excess, each slope (the paper's H and K) and the violated set current."""

    def _start_at(self, start: np.ndarray) -> None:
        self._value = start.astype(np.float64)
        self._slope = np.zeros(self.n_variables)
        self._excess = np.zeros(self.n_rows)
        self._violated = np.zeros(self.n_rows, np.int32)
        self._violated_position = np.full(self.n_rows, -1, np.int32)
        self._best_value = self._value.copy()
        self._entry_slope = self._entry_linear.copy()
        self.value = read_only(self._value)
        self.slope = read_only(self._slope)
        self.excess = read_only(self._excess)
        self.entry_slope = read_only(self._entry_slope)
        self.best_value = read_only(self._best_value)
        # Written by a plugin that solves a relaxation, for all that can use one.
        self.relaxed_value = np.full(self.n_variables, np.nan)
        self.reduced_cost = np.zeros(self.n_variables)
        self.n_violated = 0
        self.total_violation = 0.0
        self.objective = 0.0
        self.best_objective = np.inf
        self._least_violation = np.inf
        # Saving a best point copies only the variables that changed since the last one.
        self._unsaved = np.zeros(self.n_variables, np.int32)
        self._is_unsaved = np.zeros(self.n_variables, bool)
        self._n_unsaved = 0

    def violated_rows(self) -> np.ndarray:
        """The rows that do not hold, in no particular order."""
        return window(self._violated, 0, self.n_violated)

    def violation(self, row: int, excess: float) -> float:
        """By how much the row is violated at this excess: 0 within the tolerance."""
        amount = max(excess, excess * self._shortfall_factor[row])
        return amount if amount > TOLERANCE else 0.0

    def objective_change(self, variable: int, value: float) -> float:
        """What the objective gains when this variable alone takes `value`."""
        old = self._value[variable]
        return (value - old) * (self._slope[variable] + self.square[variable] * (value + old))

    def excess_change(self, entry: int, value: float) -> float:
        """What the entry's row gains when the entry's variable alone takes `value`."""
        old = self._value[self.entry_variable[entry]]
        return (value - old) * (self._entry_slope[entry] + self.entry_square[entry] * (value + old))

    def _assign(self, variable: int, value: float) -> None:
        step = value - self._value[variable]
        self.objective += self.objective_change(variable, value)
        if self._is_linear_column[variable]:
            for entry in self.entries_of_variable(variable):
                row = self.entry_row[entry]
                self._set_excess(row, self._excess[row] + step * self._entry_slope[entry])
        else:
            for entry in self.entries_of_variable(variable):
                row = self.entry_row[entry]
                self._set_excess(row, self._excess[row] + self.excess_change(entry, value))
                _scatter(
                    self._entry_slope,
                    self.entry_neighbors_of(entry),
                    self.entry_pairs_of(entry),
                    step,
                )
        if self._is_dense:
            slope, pairs = self._slope, self._pair_matrix[variable]
            for other in range(len(pairs)):
                slope[other] += step * pairs[other]
        else:
            _scatter(self._slope, self.neighbors_of(variable), self.pairs_of(variable), step)
        self._value[variable] = value
        if not self._is_unsaved[variable]:
            self._is_unsaved[variable] = True
            self._unsaved[self._n_unsaved] = variable
            self._n_unsaved += 1

    def _set_excess(self, row: int, excess: float) -> None:
        position = self._violated_position[row]
        violation = self.violation(row, excess)
        if position >= 0:
            self.total_violation += violation - self.violation(row, self._excess[row])
            if violation == 0:
                self.n_violated -= 1
                last = self._violated[self.n_violated]
                self._violated[position] = last
                self._violated_position[last] = position
                self._violated_position[row] = -1
                if self.n_violated == 0:
                    self.total_violation = 0.0
        elif violation > 0:
            self.total_violation += violation
            self._violated[self.n_violated] = row
            self._violated_position[row] = self.n_violated
            self.n_violated += 1
        self._excess[row] = excess

    def _save_as_best(self) -> None:
        for variable in self._unsaved[: self._n_unsaved]:
            self._best_value[variable] = self._value[variable]
            self._is_unsaved[variable] = False
        self._n_unsaved = 0

    def _replace_best(self, values: np.ndarray, objective: float) -> None:
        """From Python: take another thread's best point, or withdraw a false one."""
        self._best_value[:] = values
        self.best_objective = objective
        np.not_equal(self._best_value, self._value, out=self._is_unsaved)
        unsaved = np.flatnonzero(self._is_unsaved)
        self._n_unsaved = len(unsaved)
        self._unsaved[: len(unsaved)] = unsaved

    def _recompute(self) -> bool:
        """Rebuild all sums from the values, and say whether drift had changed a conclusion."""
        drifted = False
        total_violation = 0.0
        for row in range(self.n_rows):
            was_violated = self._violated_position[row] >= 0
            self._set_excess(row, self._recompute_row(row))
            drifted |= was_violated != (self._violated_position[row] >= 0)
            total_violation += self.violation(row, self._excess[row])
        self.total_violation = total_violation
        objective, lost = self._constant, 0.0
        for variable in range(self.n_variables):
            value, linear = self._value[variable], self.linear[variable]
            neighbors, pairs = self.neighbors_of(variable), self.pairs_of(variable)
            products, lost_products = 0.0, 0.0
            for index in range(len(neighbors)):
                term = pairs[index] * self._value[neighbors[index]]
                products, lost_products = _add(products, lost_products, term)
            self._slope[variable] = linear + products + lost_products
            objective, lost = _add_terms(
                objective, lost, value, linear, self.square[variable], products, lost_products
            )
        objective += lost
        drifted |= abs(objective - self.objective) > 1e-6 * max(
            self._objective_unit, abs(objective)
        )
        self.objective = objective
        return drifted

    def _recompute_row(self, row: int) -> float:
        excess, lost = -self._rhs[row], 0.0
        for entry in self.entries_of_row(row):
            value, linear = self._value[self.entry_variable[entry]], self._entry_linear[entry]
            neighbors, pairs = self.entry_neighbors_of(entry), self.entry_pairs_of(entry)
            products, lost_products = 0.0, 0.0
            for index in range(len(neighbors)):
                term = pairs[index] * self._value[self.entry_variable[neighbors[index]]]
                products, lost_products = _add(products, lost_products, term)
            self._entry_slope[entry] = linear + products + lost_products
            excess, lost = _add_terms(
                excess, lost, value, linear, self.entry_square[entry], products, lost_products
            )
        return excess + lost


def _scatter(target: np.ndarray, indices: np.ndarray, amounts: np.ndarray, factor: float) -> None:
    for position in range(len(indices)):
        target[indices[position]] += factor * amounts[position]


def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: `lost` collects what rounding drops, so small terms survive huge ones."""
    result = total + term
    kept = result - total
    return result, lost + ((total - (result - kept)) + (term - kept))


def _add_terms(
    total: float,
    lost: float,
    value: float,
    linear: float,
    square: float,
    products: float,
    lost_products: float,
) -> tuple[float, float]:
    """Add one variable's terms. Each product is met from both of its ends, hence the half."""
    total, lost = _add(total, lost, linear * value)
    total, lost = _add(total, lost, square * value * value)
    return _add(total, lost + 0.5 * lost_products * value, 0.5 * products * value)
