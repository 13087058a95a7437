"""RINS (Danna et al., 2005). Add it with `preset=best plugins=[examples/rins.py]`."""

import numpy as np

from lsframework.plugin import (
    NO_MOVE,
    ExactSolver,
    State,
    Strategy,
    Subproblem,
    hookimpl,
    plain_python,
)


class Rins(Strategy):
    """Fix the integers on which the best solution and the relaxation agree, and solve the rest."""

    beside = True
    published = ("subproblems",)

    work: float = 1e8

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = ExactSolver()
        self.tried_at = np.inf
        self.subproblems = 0

    @hookimpl
    @plain_python
    def optimize(self, state: State) -> int:
        state.pass_turn()
        if not self.solver.is_busy:
            if np.isnan(state.relaxed_value).any() or state.best_objective >= self.tried_at:
                return NO_MOVE
            self.tried_at = state.best_objective
            self.subproblems += 1
            agrees = state.is_integer & np.isclose(state.best_value, state.relaxed_value)
            lower, upper = np.where(agrees, state.best_value, [state.lower, state.upper])
            self.solver.search(state, Subproblem.within(state, lower, upper), self.work)
        answer = self.solver.advance(state)
        return NO_MOVE if answer.point is None else self.solver.move_to(state, answer.point)

    satisfy = optimize
