"""The least and the greatest value of each row within the variables' bounds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lsframework.plugin import TOLERANCE
from lsframework_strategies.presolve.support.program import EXACT, Program, finite, with_data


class End(NamedTuple):
    """One end of each row's range: the sum of its finite terms, and the number of the others."""

    total: np.ndarray
    n_infinite: np.ndarray

    def or_else(self, infinity: float) -> np.ndarray:
        return np.where(self.n_infinite > 0, infinity, self.total)


def signed_parts(matrix: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    data = matrix.data
    if data.min(initial=0) == 0:
        return matrix, sparse.csr_array(matrix.shape)
    return with_data(matrix, np.maximum(data, 0)), with_data(matrix, np.minimum(data, 0))


def locks(
    rows: sparse.csr_array, has_lower: np.ndarray, has_upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each variable, whether falling can break one of these sides, and whether rising can."""
    plus, minus = signed_parts(rows)
    return plus.T @ has_lower > minus.T @ has_upper, plus.T @ has_upper > minus.T @ has_lower


def span(plus: Any, minus: Any, lower: np.ndarray, upper: np.ndarray) -> tuple[End, End]:
    """Both ends of `(plus + minus) @ x`."""

    def end(near: np.ndarray, far: np.ndarray) -> End:
        total, n_infinite = np.zeros((2, plus.shape[0]))
        for part, bound in (plus, near), (minus, far):
            if bound.any():
                total += part @ finite(bound)
            if np.isinf(bound).any():
                n_infinite += (part != 0).astype(float) @ np.isinf(bound)
        return End(total, n_infinite)

    return end(lower, upper), end(upper, lower)


class Activities:
    """`least` and `most` allow for rounding, and are infinite for rows with products."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.is_linear, self.is_integral = program.is_linear(), program.is_integral()
        plus, minus = signed_parts(program.rows)
        self.low, self.high = span(plus, minus, program.lower, program.upper)
        reach = program.bound_sizes()
        size = plus @ reach - minus @ reach + program.side_sizes()
        #: Rows that are summed without error, and in which only integers are left to compare.
        self.is_exact = self.is_integral & (size < EXACT)
        error = size * (np.diff(plus.indptr) + 2) / EXACT
        if program.slip.any():
            error += (abs(program.problem.row_linear) @ program.slip)[program.row_origin]
        self.error = np.where(self.is_exact, 0, error)
        self.least = np.where(self.is_linear, self.low.or_else(-np.inf) - self.error, -np.inf)
        self.most = np.where(self.is_linear, self.high.or_else(np.inf) + self.error, np.inf)

    def is_impossible(self) -> np.ndarray:
        lower, upper = self._program.row_lower, self._program.row_upper
        is_missed = (self.least - upper > TOLERANCE) | (lower - self.most > TOLERANCE)
        return is_missed | (lower - upper > 2 * TOLERANCE)
