"""CP-SAT, through OR-Tools, for linear models: its strategies take turns on one thread."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsframework.exact.completion import completed
from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.functions import require_linear, rows_of
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.model.reduction import changed

# Its variables need bounds. It assumes this one for an MPS file; a larger side of a row widens it.
_ASSUMED_BOUND = 1e7
_LARGEST_SUM = 2.0**61
_MOST_DECIMALS = 12
# It has only integers, so a continuous variable counts in thousandths.
_GRID = 1000.0
_LP_SECONDS = 2.0
_TOO_LARGE = "the model's numbers do not fit its 64-bit integers"


class CpSat(OutsideSolver):
    package = "ortools"
    _workers = 1

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        from ortools.sat.python import cp_model

        require_linear(problem)
        grid = np.where(problem.is_integer, 1.0, _GRID)

        class OnSolution(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                if attempt.offer(np.array(self.response_proto.solution) / grid):
                    self.stop_search()

        model, is_exact = _build(_on_grid(problem, grid), grid)
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.num_workers = self._workers
        # Without this, one worker has neither the neighbourhood nor the local searches.
        parameters.interleave_search = self._workers == 1
        parameters.max_time_in_seconds = attempt.time_limit
        parameters.random_seed = attempt.seed % 2**31
        parameters.absolute_gap_limit = 0.0
        attempt.start()
        status = solver.solve(model, OnSolution())
        if status == cp_model.MODEL_INVALID:
            raise Skipped(_TOO_LARGE)
        if status == cp_model.INFEASIBLE and not is_exact:
            raise Skipped("the model has no solution with rounded numbers and assumed bounds")
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) and not problem.is_integer.all():
            best = _off_grid(problem, np.array(solver.response_proto.solution) / grid)
            attempt.offer(best, found_at=attempt.history[-1][0] if attempt.history else None)


def _require_fit(magnitudes: np.ndarray | float) -> None:
    if np.any(magnitudes > _LARGEST_SUM):
        raise Skipped(_TOO_LARGE)


def _on_grid(problem: Problem, grid: np.ndarray) -> Problem:
    if problem.is_integer.all():
        return problem
    _require_fit(np.maximum(problem.lower, -problem.upper) * grid)
    counted = changed(
        problem,
        is_integer=np.ones(problem.n_variables),
        lower=problem.lower * grid,
        upper=problem.upper * grid,
        objective_linear=problem.objective_linear / grid,
        row_linear=problem.row_linear.multiply(1 / grid),
    )
    if np.any(counted.lower > counted.upper):
        raise Skipped("a continuous variable has no multiple of 0.001 between its bounds")
    _require_equations_on_grid(counted, ~problem.is_integer)
    return counted


def _require_equations_on_grid(counted: Problem, is_continuous: np.ndarray) -> None:
    """The grid would cut off solutions, unless its finest variable can make up for the others."""
    matrix = counted.row_linear
    for row in np.flatnonzero(counted.row_lower == counted.row_upper):
        part = slice(matrix.indptr[row], matrix.indptr[row + 1])
        own = matrix.data[part][is_continuous[matrix.indices[part]]]
        if len(own):
            steps = np.append(matrix.data[part], counted.row_lower[row]) / np.abs(own).min()
            if not np.allclose(steps, np.rint(steps), rtol=1e-12, atol=0):
                raise Skipped("an equation needs continuous values between multiples of 0.001")


def _off_grid(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The best continuous values for these integers, so that the grid costs the solver nothing."""
    found = completed(problem, np.where(problem.is_integer, x, np.nan), _LP_SECONDS)
    return x if found is None else found


def _build(problem: Problem, grid: np.ndarray) -> tuple[Any, bool]:
    """The model, and whether it has just the problem's solutions."""
    from ortools.sat.python import cp_model

    lower, upper = problem.lower, problem.upper
    is_exact = bool(np.isfinite(lower).all() and np.isfinite(upper).all() and np.all(grid == 1))
    sides = np.abs([*problem.row_lower, *problem.row_upper])
    span = grid * math.ceil(sides[np.isfinite(sides)].max(initial=_ASSUMED_BOUND))
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 0) - span)
    upper = np.where(np.isfinite(upper), upper, np.maximum(lower, 0) + span)
    reach = np.maximum(1, np.maximum(-lower, upper))
    _require_fit(reach)
    model: Any = cp_model.CpModel()
    variables = [model.new_int_var(int(low), int(high), "") for low, high in zip(lower, upper)]
    weighted_sum = cp_model.LinearExpr.weighted_sum
    for function, relation, side in rows_of(problem):
        coefficients = np.array(function.coefficients)
        largest = float(np.abs(coefficients) @ reach[function.variables])
        scale, is_whole = _scale(coefficients, largest)
        is_exact &= is_whole
        # Half the check's tolerance, so that what it accepts passes in spite of rounding.
        side, margin = scale * side, scale * TOLERANCE / 2
        low = -math.inf if relation == "<" else side - margin
        high = math.inf if relation == ">" else side + margin
        low, high = np.clip([low, high], -2 * _LARGEST_SUM, 2 * _LARGEST_SUM)
        whole = [round(scale * coefficient) for coefficient in function.coefficients]
        total = weighted_sum([variables[v] for v in function.variables], whole)
        model.add_linear_constraint(total, math.ceil(low), math.floor(high))
    costs = problem.objective_linear * (1.0 if problem.sense == "min" else -1.0)
    are_whole = np.array_equal(costs, np.rint(costs)) and np.abs(costs) @ reach < _LARGEST_SUM
    # It scales an objective of fractions itself, but no row.
    model.minimize(weighted_sum(variables, (costs.astype(int) if are_whole else costs).tolist()))
    return model, is_exact


def _scale(coefficients: np.ndarray, largest_sum: float) -> tuple[float, bool]:
    """The least power of ten that makes a row whole. Failing that, the largest that it can bear."""
    _require_fit(largest_sum)
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        scaled = scale * coefficients
        if np.all(np.abs(scaled - np.rint(scaled)) <= 1e-15 * np.abs(scaled)):
            return scale, True
        if 10 * scale * largest_sum > _LARGEST_SUM:
            break
    return scale, False
