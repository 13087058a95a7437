"""A CVXPY solver."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from lsframework.exact.completion import completed
from lsframework.interfaces.cone_check import ConeCheck
from lsframework.interfaces.cone_search import solve_cones
from lsframework.interfaces.cones import ConeProgram
from lsframework.interfaces.extras import require
from lsframework.interfaces.options import violations
from lsframework.model.draft import unused_name
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats
from lsframework.running.result import Result

require("cvxpy")
import cvxpy
from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

__all__ = ["Solver"]

_CONES: list[Any] = [cvxpy.Zero, cvxpy.NonNeg, cvxpy.SOC]
_SECONDS_TO_COMPLETE_A_START = 1.0


class Solver(ConicSolver):
    """`options`, and those of `problem.solve`, are the keywords of `lsframework.solve`."""

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = _CONES

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "LSFRAMEWORK"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: dict[str, Any]) -> str:
        return "@misc{lsframework, title = {lsframework}}"

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """Raises where CVXPY would, whose own message gives no reason."""
        if not super().can_solve(problem_form):
            needed = problem_form.cones(quad_obj=True) - set(_CONES)
            raise cvxpy.SolverError(
                "lsframework takes linear, quadratic and second-order cone models, but this one "
                f"needs {', '.join(sorted(cone.__name__ for cone in needed))}."
            )
        return True

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> tuple[Result, Floats | None]:
        names, values = _columns(data[settings.PARAM_PROB])
        given = _program(data, names)
        program, kept, expansion = given.without_defined()
        options = {"verbose": verbose, **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        if warm_start and "initial" not in options and not np.isnan(values[kept]).all():
            options["initial"] = _completed(program.to_problem(), values[kept])
        result = solve_cones(program, ConeCheck(given), expansion, options)
        return result, None if result.x is None else expansion @ np.append(result.x, 1)

    def invert(self, solution: tuple[Result, Floats | None], inverse_data: Any) -> Solution:
        result, x = solution
        statistics = {
            settings.SOLVE_TIME: result.search_seconds,
            settings.NUM_ITERS: result.steps,
            settings.EXTRA_STATS: result,
        }
        if result.status == "infeasible":
            return failure_solution(settings.INFEASIBLE, statistics)
        if x is None:
            # CVXPY has no status for this.
            raise cvxpy.SolverError(
                f"lsframework found no solution before it stopped ({result.stop_reason}). "
                f"One may exist. {violations(result)}".rstrip()
            )
        status = settings.OPTIMAL if result.status == "optimal" else settings.USER_LIMIT
        return Solution(status, result.objective, {inverse_data[self.VAR_ID]: x}, None, statistics)


def _columns(program: Any) -> tuple[list[str], Floats]:
    """The name of each column, and its variable's present value or NaN."""
    names, values, taken = [""] * program.x.size, np.full(program.x.size, np.nan), set[str]()
    for variable in program.variables:
        first = program.var_id_to_col[variable.id]
        # CVXPY flattens with the first index running fastest.
        for column, index in enumerate(np.ndindex(variable.shape[::-1]), first):
            suffix = f"({','.join(map(str, index[::-1]))})" if index else ""
            names[column] = unused_name(variable.name() + suffix, taken)
        if variable.value is not None:
            values[first : first + variable.size] = np.ravel(variable.value, order="F")
    return names, values


def _program(data: dict[str, Any], names: list[str]) -> ConeProgram:
    x, dimensions = data[settings.PARAM_PROB].x, data[ConicSolver.DIMS]
    lower, upper = (
        np.full(x.size, missing if data[key] is None else data[key], float)
        for key, missing in ((settings.LOWER_BOUNDS, -np.inf), (settings.UPPER_BOUNDS, np.inf))
    )
    binary, integer = ([index for (index,) in each] for each in (x.boolean_idx, x.integer_idx))
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)

    def functions(matrix: Any, constants: Floats) -> Any:
        joined = sparse.csr_array(sparse.hstack([matrix, sparse.coo_array(constants[:, None])]))
        joined.eliminate_zeros()
        return joined

    A, b = sparse.csr_array(data[settings.A]), data[settings.B]
    identity = sparse.eye_array(x.size)
    first, last = dimensions.zero, dimensions.zero + dimensions.nonneg
    constants = np.concatenate([b[first:last], -lower, upper])
    inequalities = functions(sparse.vstack([-A[first:last], identity, -identity]), constants)
    c = sparse.coo_array(data[settings.C][:, None])
    constant = sparse.coo_array([[2.0 * data[settings.OFFSET]]])
    return ConeProgram(
        names=names,
        is_integer=np.isin(np.arange(x.size), binary + integer),
        objective=sparse.block_array([[data.get(settings.P), c], [c.T, constant]], format="csr"),
        equations=functions(-A[:first], b[:first]),
        inequalities=inequalities[constants < np.inf],
        cones=functions(-A[last:], b[last:]),
        cone_sizes=dimensions.soc,
    )


def _completed(problem: Problem, start: Floats) -> Floats:
    """`start` with values for the variables that CVXPY added, without which it is no solution."""
    # A bound may stand for a row with a large factor, which leaves it no tolerance.
    start = np.clip(start, problem.lower, problem.upper)
    if not np.isnan(start).any():
        return start
    found = completed(problem, start, _SECONDS_TO_COMPLETE_A_START)
    return start if found is None else found
