"""Removes variables that follow from others. See docs/presolve.md."""

from __future__ import annotations

from lsframework.plugin import Presolve, Problem, Reduction, hookimpl, parameter
from lsframework_strategies.presolve.dependents.curved_definitions import (
    substitute_curved_definitions,
)
from lsframework_strategies.presolve.dependents.definitions import substitute_definitions
from lsframework_strategies.presolve.dependents.implied_integers import make_integral
from lsframework_strategies.presolve.dependents.linearized_products import undo_linearizations
from lsframework_strategies.presolve.dependents.running_totals import substitute_running_totals
from lsframework_strategies.presolve.support.program import Program, n_terms


class Dependents(Presolve):
    """Substitute the variables that a row defines, and undo linearised products."""

    max_terms: int = parameter(3_000_000, minimum=0)
    max_rounds: int = parameter(10, minimum=1)
    #: The most nonzeros that one substitution may add to the rows.
    max_fill: int = parameter(4, minimum=0)
    #: A linear model becomes quadratic only if that rids it of this share of its rows.
    linearized_share: float = parameter(0.67, minimum=0)

    @hookimpl
    def presolve(self, problem: Problem) -> Reduction | None:
        if not problem.n_rows or n_terms(problem) > self.max_terms:
            return None
        program = Program(problem)
        for _ in range(program.affordable_rounds(self.max_rounds)):
            n_changes = program.n_changes
            undo_linearizations(program, self.linearized_share)
            substitute_definitions(program, self.max_fill)
            substitute_curved_definitions(program)
            if not program.has_gained(n_changes):
                break
        substitute_running_totals(program)
        make_integral(program)
        return program.reduction(is_exact=True) if program.has_gained() else None
