"""The model as the search sees it: a minimisation with rows `excess <= 0` or `excess == 0`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from lsframework.model.draft import binary_mask
from lsframework.model.problem import Problem
from lsframework.native.record import Record
from lsframework.native.window import natural, natural_indices, segment

#: Where an unbounded variable stops. Beyond it, a float64 cannot hold every integer.
LARGEST_VALUE = 2.0**53
# Up to this size, or above this density, a full matrix of pair terms is worth its memory.
_SMALL_MODEL_VARIABLES = 1100
_DENSE_SHARE = 0.08

# The effort of a binary search for a coefficient.
_LOOK_UP_EFFORT = 5


def objective_unit(problem: Problem) -> float:
    """What an error is measured against near the objective 0: 1, or the nearest coefficient."""
    smallest, largest = objective_range(problem)
    return min(max(1.0, smallest), largest)


def objective_range(problem: Problem) -> tuple[float, float]:
    """The smallest and the largest magnitude among the objective's nonzero coefficients."""
    of_maxima = dict(problem._conditions.terms).get(None, {}).values()  # noqa: SLF001
    parts = (
        problem.objective_linear,
        problem.objective_quadratic.coefficient,
        np.array([*of_maxima]),
    )
    sizes = np.abs(np.concatenate([part[part != 0] for part in parts]))
    return (float(sizes.min()), float(sizes.max())) if len(sizes) else (1.0, 1.0)


class Structure(Record):
    """Read-only arrays, shared by all threads of a run.

    A `>=` row is negated. Row `i` is the problem's row `i`; the lower sides of ranged rows
    follow. An *entry* is the occurrence of one variable in one row.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._findings: dict[object, Any] = {}
        self.n_variables = problem.n_variables
        self.lower = problem.lower
        self.upper = problem.upper
        self.is_integer = problem.is_integer
        self.is_binary = binary_mask(problem)
        self._build_objective()
        self._build_rows()
        self._is_mixed = not self.is_integer.all()
        self._is_exact = not self._is_mixed and self._sums_are_exact()
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _build_objective(self) -> None:
        problem, count = self.problem, self.n_variables
        sign = 1.0 if problem.sense == "min" else -1.0
        terms = problem.objective_quadratic
        is_square = terms.first == terms.second
        square = _sums(terms.first[is_square], sign * terms.coefficient[is_square], count)
        self._constant = sign * problem.objective_constant
        self.linear = sign * problem.objective_linear + square * self.is_binary
        self.square = square * ~self.is_binary
        self._neighbor_start, self._neighbor, self._pair_coefficient = _both_ways(
            terms.first[~is_square],
            terms.second[~is_square],
            sign * terms.coefficient[~is_square],
            count,
        )
        degree = np.diff(self._neighbor_start)
        in_objective = (self.linear != 0) | (self.square != 0) | (degree > 0)
        self.objective_variables = np.flatnonzero(in_objective)
        self._is_dense = len(self._neighbor) > _DENSE_SHARE * count**2
        side = count if self._is_dense or count <= _SMALL_MODEL_VARIABLES else 0
        self._pair_matrix = np.zeros((side, side))
        if side:
            owner = np.repeat(np.arange(count), degree)
            self._pair_matrix[owner, self._neighbor] = self._pair_coefficient
        largest = max(np.abs(part).max(initial=0.0) for part in self._objective_parts())
        self.objective_tolerance = 1e-9 * min(1.0, float(largest))
        self._objective_unit = objective_unit(problem)
        total = sum(float(np.abs(part).sum()) for part in self._objective_parts())
        self.objective_scale: float = total / len(self.objective_variables) if total else 1.0

    def _objective_parts(self) -> tuple[np.ndarray, ...]:
        return self.linear, self.square, self._pair_coefficient

    def _build_rows(self) -> None:
        problem = self.problem
        low, high = problem.row_lower, problem.row_upper
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        ranged = np.flatnonzero(has_low & has_high & (low != high))
        sign = np.where(has_high, 1.0, np.where(has_low, -1.0, 0.0))
        self.n_rows: int = problem.n_rows + len(ranged)
        self._rhs = np.r_[np.where(has_high, high, np.where(has_low, -low, 0.0)), -low[ranged]]
        self.is_equality = np.r_[has_high & (low == high), np.zeros(len(ranged), bool)]
        self._shortfall_factor = np.where(self.is_equality, -1.0, 0.0)
        self.problem_row = np.r_[np.arange(problem.n_rows), ranged]
        twin = np.full(problem.n_rows, -1)
        twin[ranged] = np.arange(problem.n_rows, self.n_rows)

        def oriented(row: np.ndarray, coefficient: np.ndarray, *variables: np.ndarray) -> Any:
            once, twice = (sign != 0)[row], (twin >= 0)[row]
            return (
                np.r_[row[once], twin[row[twice]]].astype(np.int32),
                np.r_[coefficient[once] * sign[row[once]], -coefficient[twice]],
                *(np.r_[column[once], column[twice]].astype(np.int32) for column in variables),
            )

        linear, terms = problem.row_linear.tocoo(), problem.row_quadratic
        self._build_entries(
            oriented(linear.row, linear.data, linear.col),
            oriented(terms.row, terms.coefficient, terms.first, terms.second),
        )

    def _build_entries(self, linear: Any, quadratic: Any) -> None:
        linear_row, linear_coefficient, linear_variable = linear
        row, coefficient, first, second = quadratic
        # SciPy sorts by counting, and keeps the zeros that stand for the variables of products.
        places = np.r_[linear_row, row, row], np.r_[linear_variable, first, second]
        values, shape = np.r_[linear_coefficient, 0 * row, 0 * row], (self.n_rows, self.n_variables)
        by_column = sparse.csc_array((values, places), shape)
        self.n_entries = count = by_column.nnz
        self._column_start = by_column.indptr.astype(np.int32)
        self.entry_row = by_column.indices.astype(np.int32)
        variables = np.arange(self.n_variables, dtype=np.int32)
        self.entry_variable: np.ndarray = np.repeat(variables, np.diff(self._column_start))
        stride = np.int64(self.n_rows)
        keys = self.entry_variable * stride + self.entry_row if len(row) else row
        first_entry, second_entry = (keys.searchsorted(x * stride + row) for x in (first, second))
        is_square = first == second
        is_folded = is_square & self.is_binary[first]
        self._entry_linear: np.ndarray = by_column.data
        self.entry_square: np.ndarray = np.zeros(count)
        self._entry_linear[first_entry[is_folded]] += coefficient[is_folded]
        self.entry_square[first_entry[is_square ^ is_folded]] = coefficient[is_square ^ is_folded]
        self._product_start, self._product_entry, self._product_coefficient = _both_ways(
            first_entry[~is_square], second_entry[~is_square], coefficient[~is_square], count
        )
        nonlinear = np.r_[first_entry[~is_folded], second_entry[~is_folded]]
        self.is_linear = np.bincount(self.entry_row[nonlinear], minlength=self.n_rows) == 0
        self._is_linear_column = (
            np.bincount(self.entry_variable[nonlinear], minlength=self.n_variables) == 0
        )
        by_column.data = np.arange(count, dtype=np.int32)
        by_row = by_column.tocsr()
        self._row_start, self._row_entry = by_row.indptr.astype(np.int32), by_row.data
        self._row_variable = by_row.indices.astype(np.int32)
        self.row_length = np.diff(self._row_start).astype(np.int64)
        size = np.abs(self._entry_linear)
        if len(row):
            size += np.abs(self.entry_square)
            size += _sums(self._product_entry, np.abs(self._product_coefficient), count) / 2
        scale = _sums(self.entry_row, size, self.n_rows) / np.maximum(self.row_length, 1)
        self.row_scale = np.where(scale > 0, scale, 1.0)

    def _sums_are_exact(self) -> bool:
        """Whether float64 holds every running sum without rounding, so that none can drift."""
        parts = (
            *self._objective_parts(),
            self._entry_linear,
            self.entry_square,
            self._product_coefficient,
            self._rhs,
            np.array([self._constant]),
        )
        reach = float(np.abs(np.r_[self.lower, self.upper, 1.0]).max())
        total = sum(float(np.abs(part).sum()) for part in parts)
        sixteenths = (16 * part for part in parts)
        return total * reach * reach < 2.0**46 and all(np.all(x == np.rint(x)) for x in sixteenths)

    def _count(self, effort: int) -> None:
        """A subclass that belongs to a search adds this to the search's effort."""

    def entries_of_variable(self, variable: int) -> range:
        """The variable's entries, in the order of their rows."""
        return range(self._column_start[variable], self._column_start[variable + 1])

    def entries_of_row(self, row: int) -> np.ndarray:
        """The row's entries, in the order of their variables."""
        return segment(self._row_entry, self._row_start, row)

    def rows_of(self, variable: int) -> np.ndarray:
        """The rows that hold the variable."""
        return segment(self.entry_row, self._column_start, variable)

    def variables_of(self, row: int) -> np.ndarray:
        """The variables that the row holds."""
        return segment(self._row_variable, self._row_start, row)

    def neighbors_of(self, variable: int) -> np.ndarray:
        """The variables that share a product in the objective with this one."""
        return segment(self._neighbor, self._neighbor_start, variable)

    def pairs_of(self, variable: int) -> np.ndarray:
        """The coefficients of those products, parallel to `neighbors_of`."""
        return segment(self._pair_coefficient, self._neighbor_start, variable)

    def pair(self, variable: int, other: int) -> float:
        """The objective's coefficient of the product of two different variables."""
        self._count(2 if len(self._pair_matrix) else _LOOK_UP_EFFORT)
        return self._pair(natural(variable, self.n_variables), natural(other, self.n_variables))

    @natural_indices
    def _pair(self, variable: int, other: int) -> float:
        if len(self._pair_matrix):
            return self._pair_matrix[variable, other]
        return _look_up(self.neighbors_of(variable), self.pairs_of(variable), other)

    def entry_neighbors_of(self, entry: int) -> np.ndarray:
        """The entries of the same row whose variables multiply this entry's variable."""
        return segment(self._product_entry, self._product_start, entry)

    def entry_pairs_of(self, entry: int) -> np.ndarray:
        """The coefficients of those products, parallel to `entry_neighbors_of`."""
        return segment(self._product_coefficient, self._product_start, entry)

    def entry_pair(self, entry: int, other: int) -> float:
        """A row's coefficient of the product of two of its entries."""
        self._count(_LOOK_UP_EFFORT)
        return _look_up(self.entry_neighbors_of(entry), self.entry_pairs_of(entry), other)

    def clamp(self, variable: int, value: float) -> float:
        """`value`, stopped at the variable's bounds."""
        lower, upper = self.lower[variable], self.upper[variable]
        if abs(value) > LARGEST_VALUE and (upper if value > 0 else -lower) == np.inf:
            value = LARGEST_VALUE if value > 0 else -LARGEST_VALUE
        return min(max(value, lower), upper)


@natural_indices
def _look_up(keys: np.ndarray, values: np.ndarray, key: int) -> float:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return values[low] if low < len(keys) and keys[low] == key else 0.0


def _sums(index: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(index, weights=values, minlength=count).astype(np.float64, copy=False)


def _both_ways(
    first: np.ndarray, second: np.ndarray, coefficient: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sorted adjacency lists in which each pair stands under both of its ends."""
    owner, other = np.r_[first, second].astype(np.int64), np.r_[second, first].astype(np.int32)
    order = np.argsort(owner * count + other, kind="stable")
    starts = np.zeros(count + 1, np.int32)
    np.add.at(starts, owner + 1, np.int32(1))
    return starts.cumsum(out=starts), other[order], np.r_[coefficient, coefficient][order]
