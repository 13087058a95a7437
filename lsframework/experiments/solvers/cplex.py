"""CPLEX, through its Python package, asked for a global optimum."""

from __future__ import annotations

from typing import Any

import numpy as np

from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.functions import objective_of, rows_of, variable_types
from lsframework.problem import Problem

_NOT_CONVEX = "it takes no quadratic row that it cannot make convex"
_REFUSALS = {1016: "the model is too large for the licence", 5002: _NOT_CONVEX}
_SENSES = {"<": "L", ">": "G", "=": "E"}


class Cplex(OutsideSolver):
    package = "cplex"

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import cplex

        class OnProgress(cplex.callbacks.MIPInfoCallback):
            last_objective = None

            def __call__(self) -> None:
                objective = self.get_incumbent_objective_value() if self.has_incumbent() else None
                if objective != self.last_objective:
                    self.last_objective = objective
                    if attempt.offer(self.get_incumbent_values()):
                        self.abort()

        with cplex.Cplex() as model:
            for stream in ("log", "results", "warning", "error"):
                getattr(model, f"set_{stream}_stream")(None)
            parameters = model.parameters
            parameters.threads.set(1)
            parameters.timelimit.set(attempt.time_limit)
            parameters.randomseed.set(attempt.seed % 2_000_000_000)
            # The default gap of 1e-4 would stop short of values that count as a win.
            parameters.mip.tolerances.mipgap.set(0)
            if len(problem.objective_quadratic) and not len(problem.row_quadratic):
                parameters.optimalitytarget.set(parameters.optimalitytarget.values.optimal_global)
            try:
                _build(model, problem)
                model.register_callback(OnProgress)
                attempt.start()
                model.solve()
            except cplex.exceptions.CplexSolverError as error:
                if error.args[2] in _REFUSALS:
                    raise Skipped(_REFUSALS[error.args[2]]) from error
                raise
            if model.solution.is_primal_feasible():
                attempt.offer(model.solution.get_values())


def _build(model: Any, problem: Problem) -> None:
    model.variables.add(
        obj=problem.objective_linear.tolist(),
        lb=np.maximum(problem.lower, -1e20).tolist(),
        ub=np.minimum(problem.upper, 1e20).tolist(),
        types="".join(variable_types(problem)),
    )
    model.objective.set_sense(1 if problem.sense == "min" else -1)
    objective = objective_of(problem)
    if objective.products:
        # CPLEX halves a symmetric matrix, and mirrors each entry that it is given.
        model.objective.set_quadratic_coefficients(
            [
                (first, second, 2 * product if first == second else product)
                for first, second, product in zip(*objective[2:])
            ]
        )
    for function, relation, side in rows_of(problem):
        linear, products = list(function[:2]), list(function[2:])
        if not function.products:
            model.linear_constraints.add([linear], _SENSES[relation], [side])
            continue
        for half in "<>" if relation == "=" else relation:
            model.quadratic_constraints.add(linear, products, _SENSES[half], side)
