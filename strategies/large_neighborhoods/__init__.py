"""Large-neighbourhood search (Shaw, 1998) with an exact solver.

SCIP looks for a better solution in sub-problems: the variables that a neighbourhood plugin releases
around the best solution, or a *core* of those with the least reduced costs around the relaxation's
optimum. A sub-problem grows while SCIP exhausts it within its work limit, and one that has grown to
the whole model can end the run with a proof.

SCIP is weak on products, and of several threads every other one suffices for it. So after its n-th
sub-problem, of which k improved the incumbent, it leaves the other strategies the effort

    pause = rest · (the sub-problem's effort) · (1 + n / 10) / (1 + k)²
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from lsframework.plugin import (
    NO_MOVE,
    TOLERANCE,
    ExactSolver,
    State,
    Strategy,
    Subproblem,
    hookimpl,
    parameter,
    plain_python,
)
from lsframework_strategies.large_neighborhoods.subproblem_sizes import CORE, SubproblemSizes
from lsframework_strategies.relaxation import Relaxation
from lsframework_strategies.support.solver_timing import effort_for_whole_model, first_call

# `rest` is 0 if linear or convex, and else one of the first two. Even threads add the third.
_REST_ON_INTEGER_PRODUCTS, _REST_ON_MIXED_PRODUCTS, _REST_IN_EVEN_THREADS = 3, 1, 6
# The pause grows by its first length with every so many sub-problems.
_TIRING = 10
# A schedule may starve the relaxation, so the sub-problems wait only so many turns for one of its.
_MOST_WAITS = 5000
# Once the relaxation has taken this much effort, only the core goes on waiting for it.
_QUICK_RELAXATION = 100_000_000
# SCIP's own sub-problems ignore the work limit. A task is dropped beyond this multiple of it, and
# beyond this much work, since a new process has to start.
_OVERRUN, _LEAST_OVERRUN = 1.5, 100_000_000
# The share of the relaxation's objective by which it may be wrong.
_BOUND_ERROR = 1e-6
# Reduced costs below this share of the objective's scale are ties, which chance breaks.
_TIE = 1e-9


class LargeNeighborhoods(Strategy):
    """Let SCIP solve the sub-problems that the neighbourhoods leave around the best solution."""

    published = ("subproblems", "improved", "failures")
    passes_turns = True

    #: The effort that the other strategies have to themselves at first.
    delay: int = parameter(25_000_000, minimum=0)
    #: The work limit of the first sub-problems. It grows while they bring nothing.
    first_work: int = parameter(25_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0 or not state.is_integer.all()

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = ExactSolver()
        # The sub-problems wait for it a while, since its reduced costs choose the core.
        self.relaxation = Relaxation.of(state)
        self.n_waits = self.relaxation_spent = 0
        self.is_linear = state.problem.category == "ILP"
        is_easy = self.is_linear or self.solver.is_convex(state)
        self.sizes = SubproblemSizes(state, self.first_work, is_easy)
        rest = _REST_ON_INTEGER_PRODUCTS if state.is_integer.all() else _REST_ON_MIXED_PRODUCTS
        self.rest = 0 if is_easy else rest
        if state.n_threads > 1 and state.thread % 2 == 0:
            self.rest += _REST_IN_EVEN_THREADS
        self.subproblems = self.improved = self.failures = 0
        self.next_call = first_call(state, self.delay)
        self.first_core = effort_for_whole_model(state)
        self.bound = -math.inf
        # The task at hand.
        self.kind, self.overhead, self.gain = CORE, 0, 0.0
        self.is_whole, self.is_overdue, self.prover = False, False, ""
        #: The best objective before SCIP's last solution was applied, or minus infinity.
        self.objective_before = -math.inf

    @hookimpl
    def optimize(self, state: State) -> int:
        if state.effort < self.next_call:
            state.pass_turn()
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        if state.best_objective < self.objective_before:
            self.gain += self.objective_before - state.best_objective
        self.objective_before = -math.inf
        if self.is_overdue or not self.solver.is_busy:
            # Neighbourhoods lie around the current point.
            is_solved = state.best_objective < math.inf
            if is_solved and (move := self.solver.move_to(state, state.best_value)) != NO_MOVE:
                return move
            if not self.submit(state):
                state.pass_turn()
                return NO_MOVE
        answer = self.solver.advance(state)
        if self.is_whole:
            self.solver.share_bound(state)
        if answer.point is not None:
            self.objective_before = state.best_objective
            return self.solver.move_to(state, answer.point)
        state.pass_turn()
        limit = max(_OVERRUN * self.sizes.work_limit(self.kind), _LEAST_OVERRUN)
        is_late = answer.work > limit and state.best_objective < math.inf
        self.is_overdue = is_late and answer.status == "paused"
        if answer.status == "failed":
            self.failures = self.solver.failures
            self.next_call = math.inf if self.solver.has_given_up else self.next_call
        elif answer.status != "paused" or self.is_overdue:
            self.learn(state, answer.status == "exhausted", answer.work, self.prover)
        return NO_MOVE

    def submit(self, state: State) -> bool:
        """Give the solver its next task. False if there was nothing for it to do."""
        is_waiting = self.waits_for_relaxation(state)
        if is_waiting and self.relaxation_spent < _QUICK_RELAXATION:
            return False
        if self.relaxation and self.relaxation.is_solved:
            self.use_relaxation(state, state.relaxed_value, state.reduced_cost)
        is_solved = state.best_objective < math.inf
        has_core = state.effort >= self.first_core and not is_waiting
        has_neighborhoods = is_solved and state.n_neighborhoods > 0
        if not (has_core or has_neighborhoods):
            return False
        effort_before = state.effort
        self.kind = self.sizes.next_kind(has_neighborhoods, has_core)
        lower, upper = state.lower.copy(), state.upper.copy()
        self.restrict(state, lower, upper)
        part = Subproblem.within(state, lower, upper)
        self.prover = "SCIP" if part else "Bound propagation"
        self.subproblems += 1
        self.overhead, self.gain = state.effort - effort_before, 0.0
        heuristics: Literal["fast", "default", "aggressive"] = "fast"
        if self.kind == CORE:
            heuristics = "aggressive" if self.is_linear and not is_solved else "default"
        self.is_overdue = False
        self.solver.search(state, part, self.sizes.work_limit(self.kind), heuristics=heuristics)
        return True

    def waits_for_relaxation(self, state: State) -> bool:
        if not self.relaxation or state.effort < self.relaxation.next_call:
            return False
        spent = state.spent[list(state.plugins.values()).index(self.relaxation)]
        self.n_waits = self.n_waits + 1 if spent == self.relaxation_spent else 0
        self.relaxation_spent = spent
        return self.n_waits < _MOST_WAITS

    def use_relaxation(self, state: State, *solution: np.ndarray) -> int:
        """Take the bound from the relaxation's optimum, which comes with its reduced costs."""
        self.bound = self.relaxation.bound if self.relaxation else self.bound
        self.relaxation = None
        return NO_MOVE

    def restrict(self, state: State, lower: np.ndarray, upper: np.ndarray) -> None:
        """Fix the variables that are not in the sub-problem."""
        is_open, size, bound = lower < upper, int(self.sizes.size[self.kind]), self.bound
        center = np.rint(state.relaxed_value) if self.kind == CORE else state.best_value
        if bound > -math.inf:
            # Reduced-cost fixing: a step from the relaxation's optimum costs more than it can win.
            room = self.solver.cutoff(state) - bound
            room += _BOUND_ERROR * max(state.objective_scale, abs(bound))
            is_dear = state.is_integer & (np.abs(state.reduced_cost) > room)
            is_open &= ~is_dear | (center != state.relaxed_value)
        is_free = is_open.copy()
        if self.kind != CORE and size < state.n_variables:
            self.sizes.choice.release(state, self.kind)
            is_free &= state.is_released
        elif self.kind == CORE and bound > -math.inf:
            is_free &= _core(state, size) | ~state.is_integer
        self.is_whole = bool(np.array_equal(is_free, is_open))
        is_fixed = ~is_free & (lower < upper)
        lower[is_fixed] = upper[is_fixed] = center[is_fixed]

    def learn(self, state: State, is_exhausted: bool, work: float, prover: str) -> None:
        self.improved += self.gain > 0
        effort = work + self.overhead
        self.sizes.learn(self.kind, effort, work, is_exhausted, self.gain)
        pause = self.rest * effort * (1 + self.subproblems / _TIRING) / (1 + self.improved) ** 2
        self.next_call = state.effort + pause
        if self.is_whole and is_exhausted:
            # If the proof needs confirming, that counts as a core.
            self.kind, self.overhead, self.gain = CORE, 0, 0.0
            self.solver.prove(state, self.sizes.work_limit(CORE), prover)


def _core(state: State, size: int) -> np.ndarray:
    """Which variables are inside their bounds in the relaxation, or among the `size` cheapest."""
    relaxed = state.relaxed_value
    is_inside = (state.lower + TOLERANCE < relaxed) & (relaxed < state.upper - TOLERANCE)
    luck = np.random.default_rng(state.random_below(2**31)).random(state.n_variables)
    cost = (np.abs(state.reduced_cost) + _TIE * state.objective_scale) * (1 + luck)
    cost[is_inside | (state.lower == state.upper) | ~state.is_integer] = np.inf
    is_inside[np.argsort(cost)[:size]] = True
    return is_inside
