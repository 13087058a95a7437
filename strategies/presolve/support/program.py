"""The working copy of a problem that the presolve plugins change, with its postsolve."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress

import numpy as np
from scipy import sparse

from lsframework.plugin import Problem, Reduction, changed

#: Sums of integers up to this size are exact in floating point.
EXACT = 2.0**52
#: Sums of fractions up to this size are rounded by far less than a row's tolerance.
MODEST = 1e7
# The rounds of a plugin may visit about this many terms in all.
_WORK = 2_000_000
# Further work needs one change for every so many terms beyond those of a small model.
_TERMS_PER_CHANGE, _SMALL = 200, 100_000


class Program:
    """Minimises `constant + cost @ x + x @ products @ x`. Removed variables keep their index.

    Its arrays may be the problem's own, so they are replaced and never written into.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.n = problem, problem.n_variables
        self.sign = 1.0 if problem.sense == "min" else -1.0
        self.lower, self.upper = problem.lower, problem.upper
        self.is_integer = problem.is_integer
        self.is_kept = np.ones(self.n, bool)
        self.constant = self.sign * problem.objective_constant
        self.cost = self.sign * problem.objective_linear
        terms = problem.objective_quadratic
        starts = np.searchsorted(terms.first, np.arange(self.n + 1, dtype=np.int32))
        self.products = sparse.csr_array(
            (self.sign * terms.coefficient, terms.second, starts.astype(np.int32)), (self.n, self.n)
        )
        self.rows = problem.row_linear
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        terms = problem.row_quadratic
        self.row_products: tuple[np.ndarray, ...] = (
            terms.row,
            terms.first,
            terms.second,
            terms.coefficient,
        )
        self.row_origin = np.arange(problem.n_rows)
        #: By how much a variable's bounds, or the value at which it was removed, may be off.
        self.slip = np.zeros(self.n)
        #: The postsolve. Each step sets removed variables from those that remained at the time.
        self.way_back: list[Callable[[np.ndarray], None]] = []
        self.size, self.n_changes = n_terms(problem), 0

    @property
    def n_rows(self) -> int:
        return len(self.row_origin)

    def affordable_rounds(self, most: int) -> int:
        return min(most, 1 + _WORK // (self.size + 1))

    def has_gained(self, since: int = 0) -> bool:
        """Whether the changes beyond this number repay another round, or a new problem."""
        return self.n_changes - since > max(0, self.size - _SMALL) / _TERMS_PER_CHANGE

    def bound_sizes(self) -> np.ndarray:
        return np.maximum(finite(abs(self.lower)), finite(abs(self.upper)))

    def side_sizes(self) -> np.ndarray:
        return np.maximum(finite(abs(self.row_lower)), finite(abs(self.row_upper)))

    def has_integer_sides(self) -> np.ndarray:
        lower, upper = self.row_lower, self.row_upper
        return (lower == np.rint(lower)) & (upper == np.rint(upper)) & (lower <= upper)

    def has_integer_numbers(self) -> np.ndarray:
        """The linear rows whose sides and coefficients are integers of modest size."""
        data = self.rows.data
        is_whole = (data == np.rint(data)) & (abs(data) <= MODEST)
        is_sound = self.has_integer_sides() & (self.side_sizes() <= MODEST) & self.is_linear()
        return is_sound & per_row(np.logical_and, self.rows, is_whole, False)

    def is_choice(self) -> np.ndarray:
        """The equalities that count binaries, such as one-hot rows. Operators look for these."""
        rows = self.rows
        least, most = (per_row(end, rows, rows.data) for end in (np.minimum, np.maximum))
        of_binaries = per_row(np.logical_and, rows, self.is_binary()[rows.indices], False)
        is_equality = self.row_lower == self.row_upper
        return is_equality & of_binaries & (least == most) & self.is_linear()

    def is_binary(self) -> np.ndarray:
        return self.is_integer & (self.lower == 0) & (self.upper == 1)

    def is_linear(self) -> np.ndarray:
        return ~marked(self.n_rows, self.row_products[0])

    def is_in_row_products(self) -> np.ndarray:
        return marked(self.n, *self.row_products[1:3])

    def is_in_products(self) -> np.ndarray:
        return marked(self.n, self.products.indices) | (np.diff(self.products.indptr) > 0)

    def is_integral(self) -> np.ndarray:
        """The rows whose left side is an integer at every point."""
        data, is_real = self.rows.data, ~self.is_integer
        is_odd = data != np.rint(data)
        if is_real.any():
            is_odd |= is_real[self.rows.indices]
        row, first, second, factor = self.row_products
        odd_rows = row[(factor != np.rint(factor)) | is_real[first] | is_real[second]]
        has_odd = per_row(np.logical_or, self.rows, is_odd, False)
        return ~has_odd & ~marked(self.n_rows, odd_rows)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.n_changes += int(np.sum((lower != self.lower) | (upper != self.upper)))
        self.lower, self.upper = lower, upper

    def set_sides(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.n_changes += int(np.sum((lower != self.row_lower) | (upper != self.row_upper)))
        self.row_lower, self.row_upper = lower, upper

    def keep_rows(self, is_kept: np.ndarray) -> None:
        if is_kept.all():
            return
        self.n_changes += int(np.sum(1 + np.diff(self.rows.indptr)[~is_kept]))
        self.n_changes += int(np.sum(~is_kept[self.row_products[0]]))
        self.rows, self.row_origin = self.rows[is_kept], self.row_origin[is_kept]
        self.row_lower, self.row_upper = self.row_lower[is_kept], self.row_upper[is_kept]
        row, first, second, factor = (p[is_kept[self.row_products[0]]] for p in self.row_products)
        self.row_products = (np.cumsum(is_kept) - 1)[row], first, second, factor

    def remove(self, variables: np.ndarray, way_back: Callable[[np.ndarray], None]) -> None:
        """Drop the variables' linear terms. The caller has dealt with their products."""
        is_gone = marked(self.n, variables)
        self.is_kept = self.is_kept & ~is_gone
        self.lower, self.upper, self.cost = (
            np.where(is_gone, 0.0, part) for part in (self.lower, self.upper, self.cost)
        )
        is_lost = is_gone[self.rows.indices]
        self.rows = only(self.rows, ~is_lost)
        self.n_changes += len(variables) + int(is_lost.sum())
        self.way_back.append(way_back)

    def remove_fixed(self) -> None:
        """Put in the values of fixed variables, except where rounding could change a row."""
        is_fixed = self.is_kept & (self.lower == self.upper)
        if not is_fixed.any():
            return
        value, size = np.where(is_fixed, self.lower, 0.0), abs(self.rows)
        limit = np.where(self.is_integral() & self.has_integer_sides(), EXACT, MODEST)
        is_delicate = size @ abs(value) + self.side_sizes() > limit
        stays = (size.T @ is_delicate > 0) | self.is_in_row_products()
        is_fixed &= (value == 0) | ~stays
        if not is_fixed.any():
            return
        value[~is_fixed] = 0

        self.constant += float(self.cost @ value + value @ (self.products @ value))
        self.cost = self.cost + self.products @ value + self.products.T @ value
        is_lost = spread(self.products, is_fixed) | is_fixed[self.products.indices]
        self.products = only(self.products, ~is_lost)
        self.n_changes += int(is_lost.sum())
        shift = self.rows @ value
        self.row_lower, self.row_upper = self.row_lower - shift, self.row_upper - shift
        row, first, second, factor = self.row_products
        is_left = ~is_fixed[first] & ~is_fixed[second]
        self.row_products = row[is_left], first[is_left], second[is_left], factor[is_left]
        variables, values = np.flatnonzero(is_fixed), value[is_fixed]
        self.remove(variables, lambda x: x.put(variables, values))

    def reduction(self, *, is_exact: bool) -> Reduction:
        problem, kept, way_back = self.problem, np.flatnonzero(self.is_kept), self.way_back
        position = np.cumsum(self.is_kept, dtype=np.int32) - 1
        products = self.products.tocoo()
        row, first, second, factor = self.row_products
        easier = changed(
            problem,
            variable_names=list(compress(problem.variable_names, self.is_kept.tolist())),
            is_integer=self.is_integer[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            objective_constant=self.sign * self.constant,
            objective_linear=self.sign * self.cost[kept],
            objective_quadratic=(
                np.zeros(products.nnz, np.int32),
                position[products.row],
                position[products.col],
                self.sign * products.data,
            ),
            row_names=[problem.row_names[origin] for origin in self.row_origin.tolist()],
            row_linear=sparse.csr_array(
                (self.rows.data, position[self.rows.indices], self.rows.indptr),
                (self.n_rows, len(kept)),
            ),
            row_quadratic=(row, position[first], position[second], factor),
            row_lower=self.row_lower,
            row_upper=self.row_upper,
        )

        def restore(point: np.ndarray) -> np.ndarray:
            x = np.zeros(problem.n_variables)
            x[kept] = point
            for step in reversed(way_back):
                step(x)
            return x

        return Reduction(easier, restore, lambda x: x[kept], is_exact)


def n_terms(problem: Problem) -> int:
    products = len(problem.objective_quadratic) + len(problem.row_quadratic)
    return problem.n_variables + problem.row_linear.nnz + products


def marked(size: int, *indices: np.ndarray) -> np.ndarray:
    mask = np.zeros(size, bool)
    for index in indices:
        mask[index] = True
    return mask


def finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)


def spread(matrix: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """For each entry, the value of its row."""
    return np.repeat(values, np.diff(matrix.indptr))


def per_row(
    operation: np.ufunc, matrix: sparse.csr_array, values: np.ndarray, empty: float = 0
) -> np.ndarray:
    """For each row, the values of its entries reduced to one."""
    is_filled = np.diff(matrix.indptr) > 0
    result = np.full(len(is_filled), empty, values.dtype)
    result[is_filled] = operation.reduceat(values, matrix.indptr[:-1][is_filled])
    return result


def with_data(matrix: sparse.csr_array, data: np.ndarray) -> sparse.csr_array:
    """Shares the indices, which must be sorted: SciPy sorts in place when it sees fit."""
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def only(matrix: sparse.csr_array, is_kept: np.ndarray) -> sparse.csr_array:
    """The matrix with just these entries."""
    if is_kept.all():
        return matrix
    parts = matrix.data * is_kept, matrix.indices.copy(), matrix.indptr.copy()
    result = sparse.csr_array(parts, matrix.shape)
    result.eliminate_zeros()
    return result
