"""The linearisation of a task around a point."""

from __future__ import annotations

import numpy as np

from lsframework.exact.task import ACCURACY, NO_PRODUCTS, Task

# A row whose slopes all but vanish is priced as if its steepest were this.
_LEAST_SLOPE = 1e-3


class Tangents:
    """Evaluates a task, and linearises its products.

    The linearisation may be infeasible, so the *soft* rows can be violated at a price: those with
    products, and those that `start` violates.
    """

    def __init__(self, task: Task, start: np.ndarray | None = None) -> None:
        self.task = task
        n_variables, n_rows = len(task["cost"]), len(task["row_lower"])
        row, first, second, _ = task["products"]
        self._linear_row = np.repeat(np.arange(n_rows), np.diff(task["indptr"]))
        self._product_row = np.where(row < 0, n_rows, row)
        self.is_curved = np.bincount(np.r_[first, second], minlength=n_variables) > 0
        is_soft = np.bincount(row[row >= 0], minlength=n_rows) > 0
        if start is not None:
            is_soft |= self.evaluate(start)[1] > ACCURACY
        self.soft = np.flatnonzero(is_soft)

        slack = n_variables + np.arange(2 * len(self.soft))
        width = n_variables + len(slack)
        rows = np.r_[self._linear_row, self.soft, self.soft, self._product_row, self._product_row]
        columns = np.r_[task["indices"], slack, first, second]
        cells, self._cell_of = np.unique(rows * width + columns, return_inverse=True)
        self._row, self._column = cells // width, (cells % width).astype(np.int32)
        self._indptr = np.searchsorted(self._row, np.arange(n_rows + 1)).astype(np.int32)
        self._constants = np.r_[task["data"], np.repeat([1.0, -1.0], len(self.soft))]

    def _products(self, point: np.ndarray) -> np.ndarray:
        _, first, second, coefficient = self.task["products"]
        terms = coefficient * point[first] * point[second]
        return np.bincount(self._product_row, terms, len(self.task["row_lower"]) + 1)

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective, and each row's violation."""
        task, products = self.task, self._products(point)
        terms = task["data"] * point[task["indices"]]
        activity = products[:-1] + np.bincount(self._linear_row, terms, len(products) - 1)
        excess = np.maximum(activity - task["row_upper"], task["row_lower"] - activity)
        return float(task["cost"] @ point + products[-1]), np.maximum(excess, 0)

    def at(self, point: np.ndarray, radius: np.ndarray, weight: np.ndarray) -> Task:
        """The linear task within `radius` of the point. The soft rows' slack comes last.

        With a weight of 1, a step against a soft row costs as much as any step can gain.
        """
        task, n_slacks, end = self.task, 2 * len(self.soft), self._indptr[-1]
        _, first, second, coefficient = task["products"]
        slopes = np.r_[self._constants, coefficient * point[second], coefficient * point[first]]
        data = np.bincount(self._cell_of, slopes)
        cost = task["cost"] + np.bincount(self._column[end:], data[end:], len(point))
        products = self._products(point)[:-1]
        scale = np.full(len(products) + 1, _LEAST_SLOPE)
        np.maximum.at(scale, self._row, np.abs(data) * (self._column < len(point)))
        price = weight * (np.abs(cost).max(initial=0) or 1.0) / scale[self.soft]
        return task | {
            "cost": np.r_[cost, price, price],
            "lower": np.r_[np.maximum(task["lower"], point - radius), np.zeros(n_slacks)],
            "upper": np.r_[np.minimum(task["upper"], point + radius), np.full(n_slacks, np.inf)],
            "is_integer": np.r_[task["is_integer"], np.zeros(n_slacks, bool)],
            "indptr": self._indptr,
            "indices": self._column[:end],
            "data": data[:end],
            "row_lower": task["row_lower"] + products,
            "row_upper": task["row_upper"] + products,
            "products": NO_PRODUCTS,
        }

    def squares(self) -> np.ndarray:
        """The coefficient of each variable's square in the objective."""
        row, first, second, coefficient = self.task["products"]
        return np.bincount(first, coefficient * (row < 0) * (first == second), len(self.is_curved))

    def extent(self, point: np.ndarray) -> np.ndarray:
        """How far each variable of a product is likely to move. The others have no limit."""
        sizes = np.abs(point[self.is_curved])
        typical = sizes.sum() / max(1, np.count_nonzero(sizes))
        width = self.task["upper"] - self.task["lower"]
        extent = np.minimum(width, 2 * np.abs(point) + (typical or 1.0))
        return np.where(self.is_curved, extent, np.inf)
