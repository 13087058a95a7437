"""The independent check of a point, from the model's own coefficients.

Sums are taken in floating point with a bound on their rounding error. Wherever that bound
leaves a verdict or a reported figure in doubt, the sum is taken again without error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lsframework.errors import ModelError
from lsframework.model.coefficients import Coefficients
from lsframework.model.conditions import ConditionArrays
from lsframework.model.terms import LARGEST_NUMBER, Floats, Terms, run_starts

#: A row or a continuous variable's bound holds if it is missed by at most this absolute amount.
TOLERANCE = 1e-6
# The worst relative error that a reported objective or violation can have.
_ACCURACY = 1e-9
_ROUNDOFF = 1.01 * 2.0**-53
_EXACT_INTEGERS = 2.0**53


@dataclass(frozen=True)
class Evaluation:
    """What a point is worth, and what is wrong with it."""

    #: In the problem's own sense, with its constant.
    objective: float
    #: Integers are exact and within bounds, and all else holds within `TOLERANCE`.
    feasible: bool
    #: The name of a row or an SOS to the amount, worst first.
    violated_rows: dict[str, float]
    #: Variable name to value.
    out_of_bounds: dict[str, float]
    fractional: dict[str, float]


class Evaluator:
    """Evaluates points of one problem. It changes no state, so threads can share it."""

    def __init__(self, problem: Coefficients) -> None:
        self.names, self.lower, self.upper = problem.variable_names, problem.lower, problem.upper
        self.is_integer = problem.is_integer
        self.leeway = np.where(problem.is_integer, 0.0, TOLERANCE)
        self.row_names = problem.row_names
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        self.conditions = None
        if problem._conditions:
            self.conditions = ConditionArrays(problem._conditions, self.names, self.row_names)
        self.constant = problem.objective_constant
        self.objective = _Functions(
            sparse.csr_array(problem.objective_linear[np.newaxis]), problem.objective_quadratic
        )
        self.rows = _Functions(problem.row_linear, problem.row_quadratic)

    def evaluate(self, x: Floats) -> Evaluation:
        size = np.abs(x)
        if not size.max(initial=0.0) <= LARGEST_NUMBER:
            index = np.flatnonzero(~(size <= LARGEST_NUMBER))[0]
            raise ModelError(
                f"variable '{self.names[index]}' has the value {x[index]}: it must be finite "
                f"and at most {LARGEST_NUMBER:g} in magnitude"
            )
        has_fraction = x != np.rint(x)
        integral = not has_fraction.any()
        fractional = self._named_values(x, has_fraction & self.is_integer)
        out_of_bounds = self._named_values(
            x, np.maximum(self.lower - x, x - self.upper) > self.leeway
        )
        violated_rows = self._violated_rows(x, size, integral) if self.row_names else {}
        if self.conditions:
            for variable in self.conditions.in_a_gap(x, self.leeway).tolist():
                out_of_bounds[self.names[variable]] = float(x[variable])
            violated_rows |= self.conditions.violated_sets(x, TOLERANCE)
            violated_rows = dict(sorted(violated_rows.items(), key=lambda item: -item[1]))

        (value,), (error,) = self.objective.estimate(x, size, integral)
        objective = float(value) + self.constant
        if error > _ACCURACY * abs(objective):
            objective = math.fsum([*self.objective.exact_parts(0, x), self.constant])
        feasible = not (fractional or out_of_bounds or violated_rows)
        return Evaluation(objective, feasible, violated_rows, out_of_bounds, fractional)

    def _named_values(self, x: Floats, chosen: np.ndarray) -> dict[str, float]:
        return {self.names[index]: float(x[index]) for index in chosen.nonzero()[0].tolist()}

    def _violated_rows(self, x: Floats, size: Floats, integral: bool) -> dict[str, float]:
        activity, error = self.rows.estimate(x, size, integral)
        lower, upper = self.row_lower, self.row_upper
        if self.conditions:
            lower, upper = self.conditions.row_sides(x, lower, upper)
        excess = np.maximum(lower - activity, activity - upper)
        (suspects,) = (excess + error > TOLERANCE).nonzero()
        if not len(suspects):
            return {}
        for row in suspects[error[suspects] > _ACCURACY * (excess[suspects] - TOLERANCE)]:
            parts = self.rows.exact_parts(row, x)
            below = -math.fsum([*parts, -lower[row]])
            excess[row] = max(below, math.fsum([*parts, -upper[row]]))
        violated = suspects[excess[suspects] > TOLERANCE]
        violated = violated[np.argsort(-excess[violated], kind="stable")]
        names = [self.row_names[row] for row in violated.tolist()]
        return dict(zip(names, excess[violated].tolist(), strict=True))


class _Functions:
    """Quadratic functions of x, one for each row of `linear`."""

    def __init__(self, linear: sparse.csr_array, products: Terms) -> None:
        self.count, width = linear.shape
        self.linear, self.linear_size = linear, _absolute(linear)
        self.products = products
        self.product_starts = np.searchsorted(products.row, np.arange(self.count + 1))

        # Products that share their row and first factor form a group: x[first] * (a linear sum).
        starts = run_starts(products.row, products.first)
        self.group_row = products.row[starts].astype(np.intp)
        self.group_first = products.first[starts].astype(np.intp)
        group_starts = np.append(starts, len(products)).astype(np.int32)
        self.groups = sparse.csr_array(
            (products.coefficient, products.second, group_starts), (len(starts), width)
        )
        self.groups_size = _absolute(self.groups)

        # No term passes through more roundings than this on its way into the sum.
        roundings = np.diff(linear.indptr) + np.bincount(self.group_row, minlength=self.count) + 3
        roundings += np.minimum(np.diff(self.product_starts), np.diff(group_starts).max(initial=0))
        self.relative_error = _ROUNDOFF * roundings

        # Sums of integers are exact up to 2^53.
        self.exact_below = np.full(self.count, _EXACT_INTEGERS)
        fractions = np.flatnonzero(linear.data != np.rint(linear.data))
        self.exact_below[np.searchsorted(linear.indptr, fractions, side="right") - 1] = 0
        self.exact_below[products.row[products.coefficient != np.rint(products.coefficient)]] = 0

    def estimate(self, x: Floats, size: Floats, integral: bool) -> tuple[Floats, Floats]:
        """Each function's value, and a bound on its error. `size` is `abs(x)`."""
        value = self._sums(self.linear, self.groups, x)
        magnitude = self._sums(self.linear_size, self.groups_size, size)
        error = self.relative_error * magnitude
        if integral:
            error[magnitude < self.exact_below] = 0
        return value, error

    def exact_parts(self, row: int, x: Floats) -> list[float]:
        """Numbers whose exact sum is the value of one function."""
        span = slice(*self.linear.indptr[row : row + 2])
        parts = [*_exact_product(self.linear.data[span], x[self.linear.indices[span]])]
        span = slice(*self.product_starts[row : row + 2])
        first, second = x[self.products.first[span]], x[self.products.second[span]]
        (active,) = ((first != 0) & (second != 0)).nonzero()
        if len(active):
            for part in _exact_product(self.products.coefficient[span][active], first[active]):
                parts += _exact_product(part, second[active])
        joined = np.concatenate(parts)
        return joined[joined != 0].tolist()

    def _sums(self, linear: sparse.csr_array, groups: sparse.csr_array, x: Floats) -> Floats:
        sums = linear @ x
        if len(self.group_row):
            sums += np.bincount(self.group_row, (groups @ x) * x[self.group_first], self.count)
        return sums


def _absolute(matrix: sparse.csr_array) -> sparse.csr_array:
    if matrix.data.min(initial=0.0) >= 0:
        return matrix
    return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)


def _exact_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The rounded products and what the rounding lost (Dekker's algorithm)."""
    product = left * right
    left_high, left_low = _split(left)
    right_high, right_low = _split(right)
    lost = left_high * right_high - product + left_high * right_low + left_low * right_high
    return product, lost + left_low * right_low


def _split(values: Floats) -> tuple[Floats, Floats]:
    """Two halves of 26 bits each, whose products need no rounding."""
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
