"""Incremental evaluation: an assignment with its running sums, for the state and for plugins."""

from __future__ import annotations

import numpy as np

from lsframework.model.evaluation import TOLERANCE
from lsframework.native.window import natural, natural_indices, window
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
        self._entry_slope = self._entry_linear.copy()
        self.value = read_only(self._value)
        self.slope = read_only(self._slope)
        self.excess = read_only(self._excess)
        self.entry_slope = read_only(self._entry_slope)
        self.n_violated = 0
        self.total_violation = 0.0
        self.objective = 0.0
        # Sums that can drift are recomputed after `_period` changes.
        self._longest_period = 100 * self.n_variables + 10_000
        self._period = self._longest_period
        self._changes_since_recompute = 0

    def violated_rows(self) -> np.ndarray:
        """The rows that do not hold, in no particular order."""
        return window(self._violated, 0, self.n_violated)

    def violation(self, row: int, excess: float) -> float:
        """By how much the row is violated at this excess: 0 within the tolerance."""
        self._count(1)
        return self._violation(natural(row, self.n_rows), excess)

    @natural_indices
    def _violation(self, row: int, excess: float) -> float:
        amount = max(excess, excess * self._shortfall_factor[row])
        return amount if amount > TOLERANCE else 0.0

    def objective_change(self, variable: int, value: float) -> float:
        """What the objective gains when this variable alone takes `value`."""
        self._count(2)
        return self._objective_change(natural(variable, self.n_variables), value)

    @natural_indices
    def _objective_change(self, variable: int, value: float) -> float:
        old = self._value[variable]
        return (value - old) * (self._slope[variable] + self.square[variable] * (value + old))

    def excess_change(self, entry: int, value: float) -> float:
        """What the entry's row gains when the entry's variable alone takes `value`."""
        self._count(2)
        return self._excess_change(natural(entry, self.n_entries), value)

    @natural_indices
    def _excess_change(self, entry: int, value: float) -> float:
        old = self._value[self.entry_variable[entry]]
        return (value - old) * (self._entry_slope[entry] + self.entry_square[entry] * (value + old))

    @natural_indices
    def _check_change(self, variable: int, value: float) -> None:
        if not 0 <= variable < self.n_variables:
            raise IndexError("a move names a variable that does not exist")
        if not self.lower[variable] <= value <= self.upper[variable]:
            raise ValueError("a move sets a variable outside its bounds; use state.clamp()")
        if value - np.floor(value) != 0:
            if self.is_integer[variable]:
                raise ValueError("a move sets a variable to a value that is no integer")
            if np.isinf(value):
                raise ValueError("a move sets a variable to infinity; use state.clamp()")

    @natural_indices
    def _assign(self, variable: int, value: float) -> None:
        step = value - self._value[variable]
        self.objective += self._objective_change(variable, value)
        if self._is_linear_column[variable]:
            for entry in self.entries_of_variable(variable):
                row = self.entry_row[entry]
                self._set_excess(row, self._excess[row] + step * self._entry_slope[entry])
        else:
            for entry in self.entries_of_variable(variable):
                row = self.entry_row[entry]
                self._set_excess(row, self._excess[row] + self._excess_change(entry, value))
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

    @natural_indices
    def _set_excess(self, row: int, excess: float) -> None:
        position = self._violated_position[row]
        violation = self._violation(row, excess)
        if position >= 0:
            self.total_violation += violation - self._violation(row, self._excess[row])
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

    def _remove_drift(self) -> None:
        self._changes_since_recompute = 0
        if self._recompute():
            self._period = max(1, self._period // 16)
        else:
            self._period = min(self._period + self._period // 4 + 1, self._longest_period)

    def _recompute(self) -> bool:
        """Rebuild all sums from the values, and say whether drift had changed a conclusion."""
        drifted = False
        total_violation = 0.0
        for row in range(self.n_rows):
            was_violated = self._violated_position[row] >= 0
            self._set_excess(row, self._recompute_row(row))
            drifted |= was_violated != (self._violated_position[row] >= 0)
            total_violation += self._violation(row, self._excess[row])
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
        entries, variables = self.entries_of_row(row), self.variables_of(row)
        if self.is_linear[row]:
            # On a large model, each array that is read by entry costs a cache miss.
            for index in range(len(entries)):
                value = self._value[variables[index]]
                if value != 0:
                    excess, lost = _add(excess, lost, self._entry_linear[entries[index]] * value)
            return excess + lost
        for entry in entries:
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


@natural_indices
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
