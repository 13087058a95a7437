"""What is left of a problem when most variables keep their values, as a task for a solver."""

from __future__ import annotations

import numpy as np

from lsframework.exact.cones import cones_of
from lsframework.exact.restriction import Part, Restriction
from lsframework.exact.tangents import Tangents
from lsframework.exact.task import Task
from lsframework.exact.trust import Trust
from lsframework.model.problem import Problem
from lsframework.search.grain import objective_grain
from lsframework.search.state import State

# A cutoff lies this share below a mixed model's best objective: half of what `optimal` allows.
_LEAST_GAIN, _LEAST_GAIN_OF_INTEGERS = 5e-7, 1e-9
# The linear terms that cost a solver as much as one product of integers, as any other, and as a
# product of a convex model.
_INTEGER_PRODUCT, _MIXED_PRODUCT, _CONVEX_PRODUCT = 200, 4000, 3
# A model with more products is not examined for convexity.
_MOST_CONVEX_PRODUCTS = 500_000


class Subproblem(Part):
    """The `task` of a part of the state's model."""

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

    def tangents(self) -> Tangents:
        """What evaluates the task, and linearises it at a point."""
        return Tangents(self.task)


class Subproblems(Restriction):
    """Get it with `state.shared`."""

    def __init__(self, state: State) -> None:
        problem = state.problem
        sign = 1.0 if problem.sense == "min" else -1.0
        self._task = task_of(problem)
        super().__init__(self._task, sign * problem.objective_constant)
        self.n_terms = self.columns.nnz + len(self.products[0])
        self.is_linear = len(self.products[0]) == 0
        self.size = solver_size(state)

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
        """The `part`, with its effort counted."""
        state.effort += 200_000 + 5 * (self.n_terms + state.n_variables + state.n_rows)
        part = self.part(lower, upper)
        return part and Subproblem(*part)

    def whole(self, state: State) -> Task:
        return self._task | {"lower": state.lower, "upper": state.upper}


def task_of(problem: Problem) -> Task:
    """The whole problem as a minimisation, without its constant."""
    sign = 1.0 if problem.sense == "min" else -1.0
    rows, in_rows, in_objective = (
        problem.row_linear,
        problem.row_quadratic,
        problem.objective_quadratic,
    )
    return {
        "cost": sign * problem.objective_linear,
        "lower": problem.lower,
        "upper": problem.upper,
        "is_integer": problem.is_integer,
        "row_lower": problem.row_lower,
        "row_upper": problem.row_upper,
        "indptr": rows.indptr.astype(np.int32, copy=False),
        "indices": rows.indices.astype(np.int32, copy=False),
        "data": rows.data,
        "products": (
            np.r_[in_rows.row, np.full(len(in_objective), -1)],
            np.r_[in_rows.first, in_objective.first],
            np.r_[in_rows.second, in_objective.second],
            np.r_[in_rows.coefficient, sign * in_objective.coefficient],
        ),
    }


def is_convex(state: State) -> bool:
    problem = state.problem
    if state.is_integer.all() or problem.category == "ILP":
        return False
    return has_mixed_cones(task_of(problem) | {"lower": state.lower, "upper": state.upper})


def has_mixed_cones(task: Task) -> bool:
    """Whether the task has continuous variables in products, and cones describe them all."""
    _, first, second, _ = task["products"]
    is_mixed = not task["is_integer"][np.r_[first, second]].all()
    return is_mixed and len(first) <= _MOST_CONVEX_PRODUCTS and cones_of(task) is not None


def solver_size(state: State) -> int:
    """The number of terms, in which a product counts as what it costs a solver."""
    problem = state.problem
    size = problem.row_linear.nnz + np.count_nonzero(problem.objective_linear)
    for terms in problem.objective_quadratic, problem.row_quadratic:
        is_whole = problem.is_integer[terms.first] & problem.is_integer[terms.second]
        costs = np.where(is_whole, _INTEGER_PRODUCT, _MIXED_PRODUCT)
        size += len(terms) + (
            _CONVEX_PRODUCT * len(terms) if state.shared(is_convex) else costs.sum()
        )
    return int(size)


def move_to(state: State, point: np.ndarray) -> int:
    """Like `state.jump_to`, whose loop over all variables is slow in plain Python."""
    point = np.clip(np.where(state.is_integer, np.rint(point), point), state.lower, state.upper)
    for variable in np.flatnonzero((point != state.value) & np.isfinite(point)).tolist():
        state.add(variable, point[variable])
    return state.offer()
