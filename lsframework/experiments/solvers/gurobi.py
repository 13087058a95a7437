"""Gurobi, through gurobipy: as it comes, and with all its effort on heuristics."""

from __future__ import annotations

from typing import Any, ClassVar

from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.functions import (
    Function,
    objective_of,
    rows_of,
    variable_types,
)
from lsframework.experiments.solvers.native_conditions import Native, native_form
from lsframework.model.problem import Problem


class GurobiExact(OutsideSolver):
    package = "gurobipy"
    _takes_conditions = True
    parameters: ClassVar[dict[str, float]] = {}

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import gurobipy

        # The default MIPGap of 1e-4 would stop short of values that count as a win.
        parameters: dict[str, Any] = {"OutputFlag": 0, "Threads": 1, "NonConvex": 2, "MIPGap": 0}
        parameters |= {"TimeLimit": attempt.time_limit, "Seed": attempt.seed % 2_000_000_000}
        try:
            environment = gurobipy.Env(params=parameters | self.parameters)
        except gurobipy.GurobiError as error:
            raise Skipped(f"no licence: {error}") from error
        with environment, gurobipy.Model(env=environment) as model:
            variables = _build(model, native_form(problem))[: problem.n_variables]

            def on_event(model: Any, where: int) -> None:
                is_solution = where == gurobipy.GRB.Callback.MIPSOL
                if is_solution and attempt.offer(model.cbGetSolution(variables)):
                    model.terminate()

            attempt.start()
            try:
                model.optimize(on_event)
            except gurobipy.GurobiError as error:
                if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise Skipped("the model is too large for the licence") from error
                raise
            if model.SolCount:
                attempt.offer(model.getAttr("X", variables))


class GurobiHeuristic(GurobiExact):
    parameters: ClassVar[dict[str, float]] = {"Heuristics": 1.0}


def _build(model: Any, native: Native) -> list[Any]:
    import gurobipy

    problem = native.problem
    variables = [
        model.addVar(lower, upper, vtype=kind)
        for kind, lower, upper in zip(variable_types(problem), problem.lower, problem.upper)
    ]

    def pick(indices: list[int]) -> list[Any]:
        return [variables[index] for index in indices]

    def expression(function: Function) -> Any:
        linear = gurobipy.LinExpr(function.coefficients, pick(function.variables))
        if not function.products:
            return linear
        quadratic = gurobipy.QuadExpr(linear)
        quadratic.addTerms(function.products, pick(function.first), pick(function.second))
        return quadratic

    for function, relation, side in rows_of(problem):
        add = model.addQConstr if function.products else model.addLConstr
        add(expression(function), relation, side)
    for switch, value, function, relation, side in native.indicators:
        model.addGenConstrIndicator(variables[switch], value, expression(function), relation, side)
    for width, members in native.sets:
        model.addSOS(width, pick(members))
    model.setObjective(expression(objective_of(problem)), 1 if problem.sense == "min" else -1)
    model.update()
    return variables
