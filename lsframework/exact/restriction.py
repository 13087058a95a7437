"""What is left of a task when some of its variables are fixed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lsframework.exact.matrices import matrix_of
from lsframework.exact.task import ACCURACY, Task

_PROPAGATION_ROUNDS = 3
_TOLERANCE = 2 * ACCURACY


class Part(NamedTuple):
    """`point` with any solution of `task` in `variables` is a solution of the whole problem."""

    variables: np.ndarray
    rows: np.ndarray
    point: np.ndarray
    #: What the other variables add to the minimised objective.
    constant: float
    task: Task

    def completed(self, values: np.ndarray) -> np.ndarray:
        """The point of the whole problem. Values beyond those of `variables` are left out."""
        point = self.point.copy()
        point[self.variables] = values[: len(self.variables)]
        return point


class Restriction:
    """Holds the task by columns, with its objective as one more row, the last."""

    def __init__(self, task: Task, constant: float = 0.0) -> None:
        objective = sparse.csr_array(task["cost"][np.newaxis])
        self.columns = sparse.vstack([matrix_of(task), objective], format="csr").tocsc()
        self.constant, self.is_integer = constant, task["is_integer"]
        self.row_lower, self.row_upper = task["row_lower"], task["row_upper"]
        row, *others = task["products"]
        self.products = np.where(row < 0, len(self.row_lower), row), *others

    def part(self, lower: np.ndarray, upper: np.ndarray) -> Part | None:
        """The task within these bounds, which it tightens. None if that leaves no solution."""
        for remaining in reversed(range(_PROPAGATION_ROUNDS)):
            free = np.flatnonzero(lower < upper)
            point = np.where(lower < upper, 0.0, lower)
            matrix, constants, products = self._with_fixed(free, point)
            rows, low, high = (
                matrix[:-1],
                self.row_lower - constants[:-1],
                self.row_upper - constants[:-1],
            )
            is_linear = np.bincount(products[0], minlength=matrix.shape[0])[:-1] == 0
            if not remaining or not self._bound_by_singletons(
                rows, low, high, is_linear, free, lower, upper
            ):
                break
            if np.any(lower > upper):
                return None
        least, most = _activity_range(rows, lower[free], upper[free])
        if np.any(is_linear & ((least > high + _TOLERANCE) | (most < low - _TOLERANCE))):
            return None
        kept = np.flatnonzero(
            ~is_linear | (least < low) & (least < most) | (most > high) & (least < most)
        )
        rows, new_row = matrix[kept], np.full(matrix.shape[0], -1)
        new_row[kept] = np.arange(len(kept))
        task: Task = {
            "cost": matrix[[-1]].toarray().ravel(),
            "is_integer": self.is_integer[free],
            "indptr": rows.indptr.astype(np.int32),
            "indices": rows.indices.astype(np.int32),
            "data": rows.data,
            "products": (new_row[products[0]], *products[1:]),
            "lower": lower[free],
            "upper": upper[free],
            "row_lower": low[kept],
            "row_upper": high[kept],
        }
        return Part(free, kept, point, constants[-1] + self.constant, task)

    def _with_fixed(
        self, free: np.ndarray, point: np.ndarray
    ) -> tuple[sparse.csr_array, np.ndarray, tuple[np.ndarray, ...]]:
        """The rows' linear terms, constants and products. `point` is 0 where it is free."""
        matrix, constants = self.columns[:, free].tocsr(), self.columns @ point
        row, first, second, coefficient = self.products
        if len(row) == 0:
            return matrix, constants, self.products
        position = np.full(len(point), -1)
        position[free] = np.arange(len(free))
        constants += np.bincount(row, coefficient * point[first] * point[second], len(constants))
        for one, other in ((first, second), (second, first)):
            half = np.flatnonzero((position[one] >= 0) & (point[other] != 0))
            terms = coefficient[half] * point[other[half]], (row[half], position[one[half]])
            matrix = matrix + sparse.csr_array(terms, matrix.shape)
        both = np.flatnonzero((position[first] >= 0) & (position[second] >= 0))
        products = row[both], position[first[both]], position[second[both]], coefficient[both]
        return matrix, constants, products

    def _bound_by_singletons(
        self,
        rows: sparse.csr_array,
        low: np.ndarray,
        high: np.ndarray,
        is_linear: np.ndarray,
        free: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> bool:
        """Turn rows of one variable into its bounds. True if that changed any."""
        single = np.flatnonzero(is_linear & (np.diff(rows.indptr) == 1))
        variable, size = free[rows.indices[rows.indptr[single]]], rows.data[rows.indptr[single]]
        ends = low[single] / size, high[single] / size
        least, most, leeway = np.minimum(*ends), np.maximum(*ends), _TOLERANCE / np.abs(size)
        is_integer, old_lower, old_upper = (
            self.is_integer[variable],
            lower[variable],
            upper[variable],
        )
        # A continuous variable keeps a value. If that breaks the row, the activities show it.
        least = np.where(is_integer, np.ceil(least - leeway), np.minimum(least, old_upper))
        np.maximum.at(lower, variable, least)
        most = np.where(is_integer, np.floor(most + leeway), np.maximum(most, lower[variable]))
        np.minimum.at(upper, variable, most)
        return bool(np.any((least > old_lower) | (most < old_upper)))


def _activity_range(
    rows: sparse.csr_array, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    ends = rows.data * lower[rows.indices], rows.data * upper[rows.indices]
    return (
        np.bincount(row, np.minimum(*ends), rows.shape[0]),
        np.bincount(row, np.maximum(*ends), rows.shape[0]),
    )
