"""Solves the relaxation once, for all plugins that read its optimum and reduced costs."""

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
from lsframework_strategies.support.solver_timing import effort_for_whole_model, first_call

# An attempt that runs out of work is repeated with this multiple, after a rest of three times that.
_GROWTH, _REST = 4, 3
# Nobody waits for it once the schedule has given it no turn for this much effort.
_STARVED = 500_000_000


class Relaxation(Strategy):
    """For linear and convex models: write `state.relaxed_value` and `state.reduced_cost`."""

    beside = True
    passes_turns = True

    #: The effort that the other strategies have to themselves at first.
    delay: int = parameter(25_000_000, minimum=0)
    #: The work limit of the first attempt.
    first_work: int = parameter(800_000_000, minimum=1)

    @staticmethod
    def of(state: State) -> Relaxation | None:
        return next((each for each in state.plugins.values() if isinstance(each, Relaxation)), None)

    @staticmethod
    def is_pending(state: State) -> bool:
        """Whether the first attempt is to come or under way. Other solves would repeat it."""
        relaxation = Relaxation.of(state)
        if relaxation is None or relaxation.work > relaxation.first_work:
            return False
        return relaxation.next_call < math.inf and state.effort < relaxation.last_turn + _STARVED

    @hookimpl
    def applies_to(self, state: State) -> bool:
        has_work = state.n_entries > 0 or not state.is_integer.all()
        return has_work and (state.problem.category == "ILP" or ExactSolver.is_convex(state))

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = ExactSolver()
        self.work = float(self.first_work)
        #: The effort from which on it is at work. Other plugins may wait for it.
        self.next_call = max(first_call(state, self.delay), effort_for_whole_model(state))
        self.is_solved, self.bound, self.last_turn = False, -math.inf, 0

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        self.last_turn = state.effort
        return self.step(state) if state.effort >= self.next_call else NO_MOVE

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        if not self.solver.is_busy:
            self.solver.relax(Subproblem.within(state, state.lower, state.upper), self.work)
        answer = self.solver.advance(state)
        state.pass_turn(midway=answer.status == "paused")
        if answer.status == "unfinished":
            self.work *= _GROWTH
            self.next_call = state.effort + _REST * self.work
        elif answer.status != "paused":
            self.next_call = math.inf
        if answer.point is None:
            return NO_MOVE
        self.solver.share_bound(state)
        self.is_solved, self.bound = True, answer.bound
        state.relaxed_value[:], state.reduced_cost[:] = answer.point, answer.reduced_cost
        return self.solver.move_to(state, answer.point)
