"""CPLEX, through its Python package, asked for a global optimum."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.functions import objective_of, rows_of, variable_types
from lsframework.experiments.solvers.native_conditions import Native, native_form
from lsframework.model.problem import Problem

_NOT_CONVEX = "it takes quadratic rows only in a model that it can make convex"
_REFUSALS = {1016: "the model is too large for the licence", 5002: _NOT_CONVEX}
_INCUMBENT = re.compile(r"Found incumbent of value (\S+) after")
_SENSES = {"<": "L", ">": "G", "=": "E"}


class Cplex(OutsideSolver):
    package = "cplex"
    _takes_conditions = True

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import cplex

        def offer(values: list[float], found_at: float | None) -> bool:
            return attempt.offer(values[: problem.n_variables], found_at=found_at)

        class OnProgress(cplex.callbacks.MIPInfoCallback):
            last_objective = None

            def __call__(self) -> None:
                objective = self.get_incumbent_objective_value() if self.has_incumbent() else None
                if objective != self.last_objective:
                    self.last_objective = objective
                    if offer(self.get_incumbent_values(), log.time_of(objective)):
                        self.abort()

        with cplex.Cplex() as model:
            for stream in ("warning", "error"):
                getattr(model, f"set_{stream}_stream")(None)
            log = _Log(attempt)
            model.set_results_stream(log)
            model.set_log_stream(log)
            parameters = model.parameters
            parameters.threads.set(1)
            parameters.timelimit.set(attempt.time_limit)
            parameters.randomseed.set(attempt.seed % 2_000_000_000)
            # The default gap of 1e-4 would stop short of values that count as a win.
            parameters.mip.tolerances.mipgap.set(0)
            if len(problem.objective_quadratic) and not len(problem.row_quadratic):
                parameters.optimalitytarget.set(parameters.optimalitytarget.values.optimal_global)
            try:
                _build(model, native_form(problem))
                model.register_callback(OnProgress)
                attempt.start()
                model.solve()
            except cplex.exceptions.CplexSolverError as error:
                if error.args[2] in _REFUSALS:
                    raise Skipped(_REFUSALS[error.args[2]]) from error
                raise
            if model.solution.is_primal_feasible():
                # The pool has the incumbents that came and went between two callbacks.
                pool = model.solution.pool
                for index in range(pool.get_num()):
                    if (found_at := log.time_of(pool.get_objective_value(index))) is not None:
                        offer(pool.get_values(index), found_at)
                found_at = log.time_of(model.solution.get_objective_value())
                offer(model.solution.get_values(), found_at)


class _Log:
    """Notes when each incumbent is logged: CPLEX calls no callback until its presolve is over."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._incumbents: list[tuple[float, float]] = []

    def write(self, text: str) -> None:
        for value in _INCUMBENT.findall(text):
            self._incumbents.append((self._attempt.seconds, float(value)))

    def flush(self) -> None:
        pass

    def time_of(self, objective: float | None) -> float | None:
        for seconds, logged in reversed(self._incumbents):
            # The log has six decimals.
            if objective is not None and math.isclose(logged, objective, abs_tol=1e-6):
                return seconds
        return None


def _build(model: Any, native: Native) -> None:
    problem = native.problem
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
    for switch, value, function, relation, side in native.indicators:
        model.indicator_constraints.add(function[:2], _SENSES[relation], side, switch, 1 - value)
    for width, members in native.sets:
        model.SOS.add(str(width), [members, list(range(len(members)))])
