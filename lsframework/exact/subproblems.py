"""What is left of a problem when most variables keep their values, as a task for a solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lsframework.exact.tangents import Tangents
from lsframework.exact.task import Task
from lsframework.exact.trust import Trust
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.search.grain import objective_grain
from lsframework.search.state import State

_PROPAGATION_ROUNDS = 3
# A cutoff lies this share below a mixed model's best objective: half of what `optimal` allows.
_LEAST_GAIN, _LEAST_GAIN_OF_INTEGERS = 5e-7, 1e-9
# The linear terms that cost a solver as much as one product of integers, and as any other.
_INTEGER_PRODUCT, _MIXED_PRODUCT = 200, 4000


class Subproblem(NamedTuple):
    """`point` with any solution of `task` in `variables` is a solution of the whole problem."""

    variables: np.ndarray
    rows: np.ndarray
    point: np.ndarray
    #: What the other variables add to the minimised objective.
    constant: float
    task: Task

    @staticmethod
    def within(state: State, lower: np.ndarray, upper: np.ndarray) -> Subproblem | None:
        """The model within these bounds. None if they plainly leave no solution."""
        bounds = np.maximum(lower, state.lower), np.minimum(upper, state.upper)
        if np.isnan(bounds).any():
            raise ValueError("a bound of the sub-problem is NaN")
        if np.any(bounds[0] > bounds[1]):
            return None
        return state.shared(Subproblems).within(state, *bounds)

    @staticmethod
    def whole(state: State) -> Subproblem:
        """All rows and variables, as they are."""
        parts, size = state.shared(Subproblems), state.n_variables
        everything = np.arange(size), np.arange(state.problem.n_rows), np.zeros(size)
        return Subproblem(*everything, parts.constant, parts.whole(state))

    def completed(self, values: np.ndarray) -> np.ndarray:
        """The point of the whole problem. Values beyond those of `variables` are left out."""
        point = self.point.copy()
        point[self.variables] = values[: len(self.variables)]
        return point

    def tangents(self) -> Tangents:
        """What evaluates the task, and linearises it at a point."""
        return Tangents(self.task)


class Subproblems:
    """The problem as a minimisation, whose objective is one more row, the last."""

    def __init__(self, source: State | Problem) -> None:
        problem = source if isinstance(source, Problem) else source.problem
        sign = 1.0 if problem.sense == "min" else -1.0
        objective = sparse.csr_array(sign * problem.objective_linear[np.newaxis])
        self.columns = sparse.vstack([problem.row_linear, objective], format="csr").tocsc()
        self.constant = sign * problem.objective_constant
        self.is_integer = problem.is_integer
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        in_rows, in_objective = problem.row_quadratic, problem.objective_quadratic
        self.products = (
            np.r_[in_rows.row, in_objective.row + problem.n_rows],
            np.r_[in_rows.first, in_objective.first],
            np.r_[in_rows.second, in_objective.second],
            np.r_[in_rows.coefficient, sign * in_objective.coefficient],
        )
        self.n_terms = self.columns.nnz + len(self.products[0])
        self.is_linear = len(self.products[0]) == 0
        self.size = solver_size(problem)

    def allows_proof(self, state: State, is_strict: bool = False) -> bool:
        """Whether it is a proof if SCIP exhausts the whole model, with these tolerances."""
        trust = state.shared(Trust)
        return trust.allows_proof(state) and (is_strict or trust.is_tame)

    def cutoff(self, state: State) -> float:
        """An objective that is better than the best by more than a solver's tolerance."""
        if (best := state.best_objective) == np.inf:
            return best
        grain = state.shared(objective_grain)
        share = _LEAST_GAIN_OF_INTEGERS if grain or self.is_integer.all() else _LEAST_GAIN
        return best - max(grain / 2, share * abs(best), state.objective_tolerance / 2)

    def within(self, state: State, lower: np.ndarray, upper: np.ndarray) -> Subproblem | None:
        """The problem within these bounds, which it tightens. None if that leaves no solution."""
        state.effort += 200_000 + 5 * (self.n_terms + state.n_variables + state.n_rows)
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
        if np.any(is_linear & ((least > high + TOLERANCE) | (most < low - TOLERANCE))):
            return None
        kept = np.flatnonzero(
            ~is_linear | (least < low) & (least < most) | (most > high) & (least < most)
        )
        task = self._task(matrix, products, kept, free) | {
            "lower": lower[free],
            "upper": upper[free],
            "row_lower": low[kept],
            "row_upper": high[kept],
        }
        return Subproblem(free, kept, point, constants[-1] + self.constant, task)

    def whole(self, state: State | Problem) -> Task:
        rows, variables = np.arange(len(self.row_lower)), np.arange(state.n_variables)
        return self._task(self.columns.tocsr(), self.products, rows, variables) | {
            "lower": state.lower,
            "upper": state.upper,
            "row_lower": self.row_lower,
            "row_upper": self.row_upper,
        }

    def _task(
        self,
        matrix: sparse.csr_array,
        products: tuple[np.ndarray, ...],
        kept: np.ndarray,
        free: np.ndarray,
    ) -> Task:
        rows, new_row = matrix[kept], np.full(matrix.shape[0], -1)
        new_row[kept] = np.arange(len(kept))
        return {
            "cost": matrix[[-1]].toarray().ravel(),
            "is_integer": self.is_integer[free],
            "indptr": rows.indptr.astype(np.int32),
            "indices": rows.indices.astype(np.int32),
            "data": rows.data,
            "products": (new_row[products[0]], *products[1:]),
        }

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
        least, most, leeway = np.minimum(*ends), np.maximum(*ends), TOLERANCE / np.abs(size)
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


def task_of(problem: Problem) -> Task:
    """The whole problem as a minimisation, without its constant."""
    return Subproblems(problem).whole(problem)


def solver_size(problem: Problem) -> int:
    """The number of terms, in which a product counts as what it costs a solver."""
    size = problem.row_linear.nnz + np.count_nonzero(problem.objective_linear)
    for terms in problem.objective_quadratic, problem.row_quadratic:
        is_whole = problem.is_integer[terms.first] & problem.is_integer[terms.second]
        size += len(terms) + np.where(is_whole, _INTEGER_PRODUCT, _MIXED_PRODUCT).sum()
    return int(size)


def move_to(state: State, point: np.ndarray) -> int:
    """Like `state.jump_to`, whose loop over all variables is slow in plain Python."""
    point = np.clip(np.where(state.is_integer, np.rint(point), point), state.lower, state.upper)
    for variable in np.flatnonzero((point != state.value) & np.isfinite(point)).tolist():
        state.add(variable, point[variable])
    return state.offer()
