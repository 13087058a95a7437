"""Propagation with learning, for models whose rows are tight logic rather than budgets.

It searches the whole model for a first solution. After that it asks for a better one in the
neighbourhoods of the incumbent, which grow while it exhausts them. After each, for the work limit,

    limit ← max(first_work, limit · (0.9 if it improved the incumbent, else 1.01))
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, objective_grain, parameter
from lsframework_strategies.propagation.learning_search import (
    EXHAUSTED,
    GOING,
    SOLVED,
    LearningSearch,
)
from lsframework_strategies.support.cutoffs import cutoff_below
from lsframework_strategies.support.neighborhood_choice import NeighborhoodChoice

_STEP_EFFORT = 2000
_FIRST_SIZE = 30
# The factor on the work limit after a success, and after none.
_WORK_FALL, _WORK_RISE = 0.9, 1.01


class Propagation(Strategy):
    """For linear rows: fix variables, propagate their bounds, and learn from the conflicts."""

    published = ("subproblems", "conflicts")
    passes_turns = True

    #: The effort limit of the first sub-problems. It grows while they bring nothing.
    first_work: int = parameter(1_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0 and bool(state.is_linear.all())

    @hookimpl
    def setup(self, state: State) -> None:
        self.search = LearningSearch(state)
        self.movable = np.flatnonzero(state.lower < state.upper).astype(np.int32)
        self.optimizes = len(state.problem.objective_quadratic) == 0
        self.grain = state.shared(objective_grain)
        self.choice = NeighborhoodChoice(state, _FIRST_SIZE, len(self.movable))
        self.work = float(self.first_work)
        #: The neighbourhood of the sub-problem at hand, or -1.
        self.kind = -1
        self.is_loaded = self.is_whole = self.is_centered = False
        self.objective_before = math.inf
        #: The best objective when the whole model was last exhausted.
        self.exhausted_at = math.nan
        self.turn_start = self.turn_end = 0
        self.subproblems = self.conflicts = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        is_solved = state.best_objective < math.inf
        if self.exhausted_at == state.best_objective or (is_solved and not self.optimizes):
            state.pass_turn()
            return NO_MOVE
        if self.turn_end == 0:
            if self.is_loaded and is_solved and not self.search.has_objective:
                self.is_loaded = False
            if not self.is_loaded and not self.is_centered:
                self.is_centered = True
                return state.jump_to(state.best_value)
            self.start_turn(state, is_solved)
        outcome, step_end = GOING, state.effort + _STEP_EFFORT
        cutoff = cutoff_below(state.best_objective, self.grain, state.objective_tolerance)
        if is_solved and not self.search.demand(cutoff):
            outcome = EXHAUSTED
        while outcome == GOING and state.effort < step_end:
            outcome = self.search.advance(state)
        if outcome == SOLVED:
            move = self.move_to_solution(state)
            if not is_solved or move == NO_MOVE:
                self.end_turn(state, outcome)
            return move
        if outcome != GOING or state.effort >= self.turn_end:
            self.end_turn(state, outcome)
        return NO_MOVE

    satisfy = optimize

    def start_turn(self, state: State, is_solved: bool) -> None:
        self.is_centered, self.turn_start = False, state.effort
        if not self.is_loaded:
            self.subproblems += 1
            self.kind = self.choice.choose() if is_solved and state.n_neighborhoods else -1
            size = int(self.choice.sizes.size[self.kind]) if self.kind >= 0 else len(self.movable)
            self.is_whole = size >= len(self.movable)
            variables = self.movable if self.is_whole else self.choice.release(state, self.kind)
            self.search.load(state, variables, is_solved)
            self.is_loaded = True
        elif is_solved:
            for index in range(len(self.movable)):
                self.search.preferred[index] = np.rint(state.best_value[self.movable[index]])
        self.objective_before = state.best_objective
        self.turn_end = state.effort + int(self.work)

    def move_to_solution(self, state: State) -> int:
        rows = self.search.rows
        for index in range(rows.n_variables):
            variable = rows.variables[index]
            state.add(variable, state.clamp(variable, rows.bound[2 * index] + rows.offset[index]))
        return state.offer()

    def end_turn(self, state: State, outcome: int) -> None:
        is_exhausted = outcome == EXHAUSTED
        if self.is_whole and is_exhausted:
            self.exhausted_at = state.best_objective
        has_improved = state.best_objective < self.objective_before
        self.conflicts = self.search.n_conflicts
        self.is_loaded = self.is_whole and outcome == GOING
        if self.search.has_objective:
            if self.kind >= 0:
                effort = state.effort - self.turn_start
                load = 1 - (self.turn_end - state.effort) / self.work
                gain = self.objective_before - state.best_objective
                self.choice.learn(state, self.kind, effort, load, is_exhausted, gain)
            self.work = max(
                self.first_work, self.work * (_WORK_FALL if has_improved else _WORK_RISE)
            )
        self.turn_end = 0
        state.pass_turn()
