"""One long search of the whole linear model by HiGHS, beside the other strategies."""

from __future__ import annotations

import math

from lsframework.plugin import (
    NO_MOVE,
    ExactSolver,
    State,
    Strategy,
    Subproblem,
    hookimpl,
    parameter,
    plain_python,
)
from lsframework_strategies.relaxation import Relaxation
from lsframework_strategies.support.solver_timing import effort_for_whole_model, first_call


class BranchAndCut(Strategy):
    """For linear models: let HiGHS use its presolve, cuts and heuristics on the whole model."""

    beside = True
    passes_turns = True

    #: The effort that the other strategies have to themselves at first.
    delay: int = parameter(200_000_000, minimum=0)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        # Of several threads, one suffices for it.
        is_its_thread = state.thread == min(1, state.n_threads - 1)
        is_linear = state.problem.category == "ILP"
        return is_its_thread and is_linear and state.n_entries > 0 and bool(state.is_integer.any())

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = ExactSolver()
        self.next_call = max(first_call(state, self.delay), effort_for_whole_model(state))
        self.is_mixed = not state.is_integer.all()

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        # The local searches seldom need its help with a model of integers that they can satisfy.
        is_wanted = self.is_mixed or state.best_objective == math.inf
        if state.effort < self.next_call or not (is_wanted or state.found_best_at[state.turn]):
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        if not self.solver.is_busy:
            if Relaxation.is_pending(state):
                return NO_MOVE
            self.solver.search(state, Subproblem.whole(state), math.inf, by="HiGHS")
        answer = self.solver.advance(state)
        self.solver.share_bound(state)
        state.pass_turn(midway=state.best_objective == math.inf)
        if not self.solver.is_busy:
            self.next_call = math.inf
        return NO_MOVE if answer.point is None else self.solver.move_to(state, answer.point)
