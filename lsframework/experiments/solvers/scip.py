"""SCIP, through PySCIPOpt, with its default settings."""

from __future__ import annotations

from typing import Any

from lsframework.exact.models import add_to_scip
from lsframework.exact.subproblems import task_of
from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.native_conditions import Native, native_form
from lsframework.model.problem import Problem


class Scip(OutsideSolver):
    package = "pyscipopt"
    _takes_conditions = True

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

        try:
            model, variables = _build(native_form(problem))
        except Exception as error:  # PySCIPOpt raises no narrower class.
            if "error in input data" in str(error):
                raise Skipped("it refuses the model's numbers") from error
            raise
        del variables[problem.n_variables :]

        def offer_best() -> bool:
            solution, since_start = model.getBestSol(), attempt.seconds
            age = model.getSolvingTime() - model.getSolTime(solution)
            values = [model.getSolVal(solution, variable) for variable in variables]
            return attempt.offer(values, found_at=max(0.0, since_start - age))

        class OnSolution(Eventhdlr):
            def eventinit(self) -> None:
                model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

            def eventexec(self, event: Any) -> None:
                if offer_best():
                    # Allowed in every stage, unlike interruptSolve.
                    model.setParam("limits/solutions", 0)

        model.includeEventhdlr(OnSolution(), "offer", "offers each best solution")
        model.setParam("limits/time", min(attempt.time_limit, model.infinity()))
        model.setParam("randomization/randomseedshift", attempt.seed % 2**31)
        model.setParam("lp/threads", 1)
        attempt.start()
        model.optimize()
        if model.getNSols():
            offer_best()


def _build(native: Native) -> tuple[Any, list[Any]]:
    from pyscipopt.scip import Expr, ExprCons, Model, Term

    problem, model = native.problem, Model()
    model.hideOutput()
    variables = add_to_scip(model, task_of(problem))
    for switch, value, function, relation, side in native.indicators:
        for sign in {"<": [1], ">": [-1], "=": [1, -1]}[relation]:
            terms = zip(function.variables, function.coefficients)
            row = ExprCons(
                Expr({Term(variables[v]): sign * c for v, c in terms}), None, sign * side
            )
            model.addConsIndicator(row, variables[switch], activeone=bool(value))
    for width, members in native.sets:
        add = model.addConsSOS1 if width == 1 else model.addConsSOS2
        add([variables[member] for member in members], list(range(len(members))))
    return model, variables
