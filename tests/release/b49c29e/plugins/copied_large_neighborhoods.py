"""Large-neighbourhood search (Shaw, 1998) with an exact solver.

HiGHS solves the linear relaxation, once. Then SCIP looks for a better solution in sub-problems: the
variables that a neighbourhood plugin releases around the best solution, or a *core* of those with
the least reduced costs around the relaxation's optimum. A sub-problem grows while SCIP exhausts it
within its work limit, and one that has grown to the whole model ends the run with a proof.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter, plain_python
from lsframework_strategies.support.solver_process import SolverProcess
from lsframework_strategies.support.subproblem_sizes import CORE, SubproblemSizes
from lsframework_strategies.support.subproblems import Subproblem, Subproblems, move_to

_LARGEST_AT_ONCE = 3_000_000
_RELAXATION = CORE - 1


class CopiedLargeNeighborhoods(Strategy):
    """Let SCIP solve the sub-problems that the neighbourhoods leave around the best solution."""

    published = ("subproblems", "improved", "failures")

    #: The effort that the other strategies have to themselves at first.
    delay: int = parameter(25_000_000, minimum=0)
    #: The work limit of the first sub-problems. It grows while they bring nothing.
    first_work: int = parameter(25_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0 or not state.is_integer.all()

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = SolverProcess()
        problem = state.problem
        is_linear = len(problem.objective_quadratic) == len(problem.row_quadratic) == 0
        self.sizes = SubproblemSizes(state, self.first_work, is_linear)
        # SCIP is weak on products, and of several threads every other one suffices for it.
        self.rest = (not is_linear) * (3 if state.is_integer.all() else 1) + 6 * (
            state.n_threads > 1 and state.thread % 2 == 0
        )
        self.subproblems = self.improved = self.failures = 0
        self.next_call = float(self.delay + 30 * state.n_entries)
        self.relaxation_work = 16.0 * self.first_work
        self.next_relaxation = 0.0
        self.bound = -math.inf
        # The task at hand.
        self.part: Subproblem
        self.kind, self.objective_before = CORE, math.inf
        self.is_whole = self.has_offered = self.has_improved = False

    @hookimpl
    def optimize(self, state: State) -> int:
        if state.effort < self.next_call:
            state.pass_turn()
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        if not self.solver.is_busy:
            # Neighbourhoods lie around the current point.
            is_solved = state.best_objective < math.inf
            if is_solved and (move := move_to(state, state.best_value)) != NO_MOVE:
                return move
            if not self.submit(state):
                state.pass_turn()
                return NO_MOVE
        # SCIP's tolerances are wider than ours, and it prunes by a point that we may refuse.
        self.is_whole &= not (self.has_offered and state.n_violated > 0)
        self.has_improved |= self.has_offered and state.best_objective < self.objective_before
        self.objective_before = state.best_objective
        cutoff = state.shared(Subproblems).cutoff(state) - self.part.constant
        outcome, *facts = self.solver.receive(state, cutoff)
        self.has_offered = outcome == "solution"
        if self.has_offered:
            return move_to(state, self.part.completed(facts[0]))
        state.pass_turn()
        if outcome == "failed":
            self.failures, self.next_relaxation = self.solver.failures, math.inf
            self.next_call = math.inf if self.solver.has_given_up else self.next_call
        elif outcome != "paused" and self.kind == _RELAXATION:
            return self.use_relaxation(state, *facts[1:])
        elif outcome != "paused":
            self.learn(state, outcome == "exhausted", facts[0], "SCIP")
        return NO_MOVE

    def submit(self, state: State) -> bool:
        """Give the solver its next task. False if there was nothing for it to do."""
        parts = state.shared(Subproblems)
        fits_at_once = parts.size <= min(_LARGEST_AT_ONCE, state.effort / 100)
        has_neighborhoods = state.best_objective < math.inf and state.n_neighborhoods > 0
        effort_before = state.effort
        self.is_whole = self.has_offered = self.has_improved = False
        lower, upper = state.lower.copy(), state.upper.copy()
        if fits_at_once and parts.is_linear and state.effort >= self.next_relaxation:
            self.kind, work = _RELAXATION, self.relaxation_work
        elif fits_at_once or has_neighborhoods:
            self.kind = self.sizes.next_kind(has_neighborhoods, fits_at_once)
            work = self.sizes.work_limit(self.kind)
            self.restrict(state, lower, upper)
        else:
            return False
        self.subproblems += 1
        part = parts.within(state, lower, upper)
        self.overhead = state.effort - effort_before
        if part is None:
            if self.kind == _RELAXATION:
                self.next_relaxation = math.inf
            self.learn(state, True, 0, "Bound propagation")
            return False
        self.part = part
        self.solver.submit(
            part.task
            | {
                "job": "relax" if self.kind == _RELAXATION else "search",
                "has_solution_nearby": self.kind >= 0,
                "seeks_first_solution": parts.is_linear and state.best_objective == math.inf,
                "work": work,
                "cutoff": parts.cutoff(state) - part.constant,
                "seed": state.random_below(2**20),
            }
        )
        return True

    def restrict(self, state: State, lower: np.ndarray, upper: np.ndarray) -> None:
        """Fix the variables that are not in the sub-problem."""
        is_open, size = lower < upper, int(self.sizes.size[self.kind])
        center = np.rint(state.relaxed_value) if self.kind == CORE else state.best_value
        if self.bound > -math.inf:
            # A step from the relaxation's optimum would cost these more than is to be won.
            room = state.shared(Subproblems).cutoff(state) - self.bound
            room += 1e-6 * max(1.0, abs(self.bound))
            is_dear = state.is_integer & (np.abs(state.reduced_cost) > room)
            is_open &= ~is_dear | (center != state.relaxed_value)
        is_free = is_open.copy()
        if self.kind != CORE and size < state.n_variables:
            state.neighborhood(self.kind, size)
            is_free &= state.is_released
        elif self.kind == CORE and self.bound > -math.inf:
            is_free &= _core(state, size) | ~state.is_integer
        self.is_whole = bool(np.array_equal(is_free, is_open))
        is_fixed = ~is_free & (lower < upper)
        lower[is_fixed] = upper[is_fixed] = center[is_fixed]

    def use_relaxation(self, state: State, *solution: np.ndarray) -> int:
        if not solution:
            self.relaxation_work *= 4
            self.next_relaxation = state.effort + 3 * self.relaxation_work
            return NO_MOVE
        values, reduced_costs = solution
        self.next_relaxation = math.inf
        state.relaxed_value[:] = self.part.completed(values)
        state.reduced_cost[self.part.variables] = reduced_costs
        self.bound = float(self.part.task["cost"] @ values + self.part.constant)
        return move_to(state, state.relaxed_value)

    def learn(self, state: State, is_exhausted: bool, work: float, prover: str) -> None:
        self.improved += self.has_improved
        if self.is_whole and is_exhausted and state.shared(Subproblems).allows_proof(state):
            state.prove(prover)
        if self.kind != _RELAXATION:
            effort = work + self.overhead
            self.sizes.learn(self.kind, effort, work, is_exhausted, self.has_improved)
            pause = self.rest * effort * (1 + self.subproblems / 10) / (1 + self.improved) ** 2
            self.next_call = state.effort + pause


def _core(state: State, size: int) -> np.ndarray:
    """Which variables are inside their bounds in the relaxation, or among the `size` cheapest."""
    relaxed = state.relaxed_value
    is_inside = (state.lower + 1e-6 < relaxed) & (relaxed < state.upper - 1e-6)
    luck = np.random.default_rng(state.random_below(2**31)).random(state.n_variables)
    cost = (np.abs(state.reduced_cost) + 1e-9 * state.objective_scale) * (1 + luck)
    cost[is_inside | (state.lower == state.upper) | ~state.is_integer] = np.inf
    is_inside[np.argsort(cost)[:size]] = True
    return is_inside
