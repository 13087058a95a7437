"""Whether a problem without an objective has a solution, by a deadline that no solver overruns."""

from __future__ import annotations

import time
from typing import Any, Literal

import numpy as np
from scipy import sparse

from lsframework.exact.matrices import matrix_of
from lsframework.exact.process import SolverProcess
from lsframework.exact.subproblems import task_of
from lsframework.exact.task import NO_PRODUCTS, Task
from lsframework.exact.trust import Scaling
from lsframework.model.conditions import ConditionArrays
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats

#: `feasible` rests on a checked point. `suspect` is SCIP's "infeasible" where that is no proof.
Verdict = Literal["feasible", "infeasible", "suspect", "unknown"]
# A solver is ended so long after its own limit. That also leaves its process time to start.
_GRACE_SECONDS = 2.0


class Feasibility:
    def __init__(self, time_limit: float) -> None:
        self._deadline = time.perf_counter() + time_limit
        self._process = SolverProcess()
        #: The cause of the solver's last failure.
        self.failure = ""

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def decide(self, problem: Problem, seconds: float) -> Verdict:
        """SCIP gets `seconds` with its usual tolerances, and if need be again with its tightest."""
        crossing = problem.row_lower - problem.row_upper
        if np.any(problem.lower > problem.upper) or np.any(crossing > 2 * TOLERANCE):
            return "infeasible"
        if _holds(problem, np.zeros(problem.n_variables)):
            return "feasible"
        if not problem.n_variables:
            return "infeasible"
        task, scaling = _task_with_conditions(problem), Scaling(problem)
        verdict: Verdict = "unknown"
        for is_strict in (False, True):
            match self._ask(task | {"job": "decide", "is_strict": is_strict}, seconds):
                case "point", values:
                    if _holds(problem, values[: problem.n_variables]):
                        return "feasible"
                case ("infeasible",):
                    needs_no_check = scaling.is_tame and not problem._conditions
                    if scaling.allows_refutation and (is_strict or needs_no_check):
                        return "infeasible"
                    verdict = "suspect"
                case _:
                    break
        return verdict

    def suspect_rows(self, problem: Problem, seconds: float) -> np.ndarray | None:
        """Linear rows that HiGHS finds in conflict even without integrality. It is only a hint."""
        task, is_curved = task_of(problem), np.zeros(problem.n_rows, bool)
        is_curved[problem.row_quadratic.row] = True
        task |= {
            "job": "refute",
            "products": NO_PRODUCTS,
            "row_lower": np.where(is_curved, -np.inf, problem.row_lower),
            "row_upper": np.where(is_curved, np.inf, problem.row_upper),
        }
        kind, *facts = self._ask(task, seconds)
        return facts[0] if kind == "rows" else None

    def _ask(self, task: Task, seconds: float) -> tuple[Any, ...]:
        if (left := self.seconds_left) <= 0:
            return ("unfinished",)
        try:
            self._process.submit(task | {"seconds": min(seconds, left), "cutoff": np.inf})
            message = self._process.wait(min(seconds + _GRACE_SECONDS, left))
        finally:
            self._process.abort()
        if message[0] == "failed":
            self.failure = message[1]
        return message


def _holds(problem: Problem, x: Floats) -> bool:
    x = np.clip(np.where(problem.is_integer, np.rint(x), x), problem.lower, problem.upper)
    return bool(np.isfinite(x).all()) and problem.evaluate(x).feasible


def _task_with_conditions(problem: Problem) -> Task:
    """The conditions stay exact, where big-M rows might need a guessed bound.

    SCIP switches no product, so a new variable takes the value of each indicator row. Each
    semi-continuous variable gets a new switch.
    """
    task, conditions, size = task_of(problem), problem._conditions, problem.n_variables
    # Sides that cross within the tolerance leave the point between them.
    is_crossed = problem.row_lower > problem.row_upper
    sides = np.array([problem.row_lower, problem.row_upper])
    sides[:, is_crossed] = sides[:, is_crossed].mean(axis=0)
    arrays = ConditionArrays(conditions, problem.variable_names, problem.row_names)
    rows, position = np.unique(arrays.row, return_inverse=True)
    n_rows, n_semis = len(rows), len(arrays.semi)
    switched = [
        (switch, each.value, size + number, each.lower, each.upper)
        for each, switch, number in zip(
            conditions.indicators, arrays.switch.tolist(), position.tolist()
        )
    ]
    for switch, (variable, semi) in enumerate(zip(arrays.semi, conditions.semis), size + n_rows):
        switched += [(switch, 0, variable, 0, 0), (switch, 1, variable, semi.lower, semi.upper)]
    shape = problem.n_rows, n_rows + n_semis
    values = sparse.csr_array((-np.ones(n_rows), (rows, np.arange(n_rows))), shape)
    matrix = sparse.hstack([matrix_of(task), values], "csr")
    lower, upper = sides[:, rows]
    sides[:, rows] = 0
    members = np.split(arrays.member, arrays.set_starts[1:-1])
    return task | {
        "cost": np.zeros(matrix.shape[1]),
        "lower": np.r_[problem.lower, lower, np.zeros(n_semis)],
        "upper": np.r_[problem.upper, upper, np.ones(n_semis)],
        "is_integer": np.r_[problem.is_integer, np.zeros(n_rows, bool), np.ones(n_semis, bool)],
        "row_lower": sides[0],
        "row_upper": sides[1],
        "indptr": matrix.indptr,
        "indices": matrix.indices,
        "data": matrix.data,
        "switched_bounds": switched,
        "ordered_sets": [(each.width, own.tolist()) for each, own in zip(arrays.sets, members)],
    }
