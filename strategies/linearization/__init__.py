"""Successive linearisation, for models with continuous variables.

With the integers fixed, HiGHS takes the continuous variables to a local optimum. SCIP chooses new
integers on the linearisation of the model's products: in a feasibility pump until there is a
solution, and then in the neighbourhoods of the best.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter, plain_python
from lsframework_strategies.linearization.alternation import Pausing
from lsframework_strategies.linearization.trials import Trials

_MOST_TERMS = 1_000_000
# The share of the objective that counts as a large gain, and as none.
_LARGE_GAIN, _NO_GAIN = 1e-3, 1e-9


class Linearization(Strategy):
    """For continuous variables: solve for them with the integers fixed, and choose new integers."""

    published = ("trials", "improved")

    #: The work limit of the first solves. It grows while it proves too small.
    first_work: int = parameter(40_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        problem = state.problem
        n_terms = problem.row_linear.nnz + np.count_nonzero(problem.objective_linear)
        n_terms += len(problem.objective_quadratic) + len(problem.row_quadratic)
        has_continuous = np.any(~state.is_integer & (state.lower < state.upper))
        return bool(has_continuous and n_terms <= _MOST_TERMS)

    @hookimpl
    def setup(self, state: State) -> None:
        self.search = Trials(state, self.first_work)
        #: The trial at hand, which goes on in the next turn whenever its solver pauses.
        self.trial: Pausing[np.ndarray] | None = None
        self.is_linear = state.problem.category == "ILP"
        #: The continuous variables of any solution with this objective or a worse one were solved.
        self.completed_objective = math.inf
        self.is_busy = self.has_given_up = False
        self.trials = self.improved = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        # A linear model's neighbourhoods need no linearisation.
        is_done = self.is_linear and self.completed_objective <= state.best_objective < math.inf
        if (is_done and not self.is_busy) or self.has_given_up:
            state.pass_turn()
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        solver = self.search.halves.solver
        if self.trial is None:
            # Neighbourhoods lie around the current point.
            is_solved = state.best_objective < math.inf
            if is_solved and (move := solver.move_to(state, state.best_value)) != NO_MOVE:
                return move
            self.trials += 1
            self.trial = self.search.next_point(
                state, state.best_objective < self.completed_objective
            )
            self.completed_objective = min(self.completed_objective, state.best_objective)
        state.pass_turn()
        try:
            self.is_busy = True
            next(self.trial)
            return NO_MOVE
        except StopIteration as end:
            point, self.trial, self.is_busy = end.value, None, False
        objective = self.search.halves.judge(point)
        if objective < state.best_objective:
            self.improved += 1
            # After a large gain the descent may have more to give.
            if self.is_linear or state.best_objective - objective < _LARGE_GAIN * abs(objective):
                self.completed_objective = objective - _NO_GAIN * abs(objective)
        self.has_given_up = solver.has_given_up
        return solver.move_to(state, point)
