"""Values for the open variables of a point, which are those that are NaN."""

from __future__ import annotations

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.exact.process import SolverProcess
from lsframework.exact.restriction import Restriction
from lsframework.exact.subproblems import has_mixed_cones, task_of
from lsframework.exact.task import Task, size_of
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats

# The work limit of a completion, and the lower one once it has a solution: some 10 s and 1 s.
_WORK, _ENOUGH_WORK = 3e9, 3e8
# A larger task would take longer to hand over than to search locally.
_LARGEST_TASK = 10_000_000


def best_completion(
    problem: Problem, x: Floats, work: float, is_over: Callable[[], bool]
) -> Floats | None:
    """The best point that the solvers' process finds. It need not be a solution."""
    bounds = np.where(np.isnan(x), [problem.lower, problem.upper], x)
    part = Restriction(task_of(problem)).part(*bounds)
    if part is None or size_of(task := part.task) > _LARGEST_TASK:
        return None
    values = np.clip(0, task["lower"], task["upper"])
    settings: Task = {
        "job": "search" if task["is_integer"].any() else "descend",
        "work": min(work, _WORK),
        "enough_work": min(work, _ENOUGH_WORK),
        "cutoff": math.inf,
        "seed": 0,
        "has_solution_nearby": False,
        "is_convex": has_mixed_cones(task),
        "start": values,
        "reach": 1.0,
        "accuracy": 1e-8,
    }
    # What the process needs of a search's state.
    process = SolverProcess()
    state: Any = SimpleNamespace(effort=0, turn=0, _must_repeat=True, _solver_seconds=0.0)
    state._solver_start_seconds, state.out_of_time = [0.0], is_over
    try:
        if len(values):
            process.submit(task | settings)
        while process.is_busy:
            kind, *facts = process.receive(state, math.inf)
            values = facts[0] if kind == "solution" else values
    finally:
        process.abort()
    return part.completed(values)


def completed(problem: Problem, x: Floats, seconds: float) -> Floats | None:
    """The best values by the linear objective, found in this process.

    It uses SciPy's own HiGHS, which unlike highspy can share a process with any outside solver.
    """
    from scipy import optimize

    is_open = np.isnan(x)
    # A product with a given factor is linear. Rows with other products are left out.
    products = problem.row_quadratic
    given = np.where(is_open[products.first], products.second, products.first)
    other = products.first + products.second - given
    slopes = products.coefficient * np.nan_to_num(x)[given]
    rows = problem.row_linear + sparse.csr_array(
        (slopes, (products.row, other)), problem.row_linear.shape
    )
    is_linear = ~np.isin(np.arange(problem.n_rows), products.row[is_open[given]])
    found = optimize.milp(
        problem.objective_linear * (1.0 if problem.sense == "min" else -1.0),
        integrality=(problem.is_integer & is_open).astype(int),
        bounds=optimize.Bounds(*np.where(is_open, [problem.lower, problem.upper], x)),
        constraints=optimize.LinearConstraint(
            rows[is_linear], problem.row_lower[is_linear], problem.row_upper[is_linear]
        ),
        options={"time_limit": seconds},
    )
    return found.x
