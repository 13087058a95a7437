"""The continuous variables follow from the integers.

With the integers fixed, HiGHS takes the continuous variables to a local optimum. SCIP chooses new
integers on the tangents of the model's products: in a pump until there is a solution, and then in
the neighbourhoods of the best.
"""

from __future__ import annotations

import math
import zlib

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter, plain_python
from lsframework_strategies.support.alternation import Alternation
from lsframework_strategies.support.pump import Pump
from lsframework_strategies.support.subproblems import Subproblems, move_to

_MOST_TERMS = 1_000_000
_LEAST_NOISE = 0.02


class CopiedLinearization(Strategy):
    """For continuous variables: solve for them with the integers fixed, and choose new integers."""

    published = ("trials", "improved")

    #: The work limit of the first solves. It grows while it proves too small.
    first_work: int = parameter(40_000_000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        has_continuous = np.any(~state.is_integer & (state.lower < state.upper))
        return bool(has_continuous) and state.shared(Subproblems).n_terms <= _MOST_TERMS

    @hookimpl
    def setup(self, state: State) -> None:
        self.halves = Alternation(state, self.first_work)
        self.pump = Pump(state, self.halves)
        self.is_linear = state.shared(Subproblems).is_linear
        self.size, self.noise = 30.0, _LEAST_NOISE
        self.seen: set[int] = set()
        self.completed_objective = math.inf
        self.has_relaxed = self.has_given_up = False
        self.trials = self.improved = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        # A linear model's neighbourhoods need no tangents.
        is_done = self.is_linear and self.completed_objective <= state.best_objective < math.inf
        if is_done or self.has_given_up:
            state.pass_turn()
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        is_solved, halves = state.best_objective < math.inf, self.halves
        # Neighbourhoods lie around the current point.
        if is_solved and (move := move_to(state, state.best_value)) != NO_MOVE:
            return move
        halves.random = np.random.default_rng(state.random_below(2**31))
        self.trials += 1
        if not is_solved:
            point = self.pump.next_point(state)
        elif state.best_objective < self.completed_objective:
            self.completed_objective = state.best_objective
            self.is_new(state, state.best_value)
            point = halves.completed(state, state.best_value, 0.05)
        else:
            point = self.neighbor(state) if self.has_relaxed else self.from_relaxation(state)
        objective = halves.judge(point)
        if objective < state.best_objective:
            self.improved += 1
            # After a large gain the descent may have more to give.
            if self.is_linear or state.best_objective - objective < 1e-3 * abs(objective):
                self.completed_objective = objective - 1e-9 * abs(objective)
        self.has_given_up = halves.solver.has_given_up
        state.pass_turn()
        return move_to(state, point)

    def from_relaxation(self, state: State) -> np.ndarray:
        """Round what a local optimum of the relaxation leaves fractional."""
        self.has_relaxed, halves = True, self.halves
        relaxed = halves.relaxed(state, state.best_value, None)
        costs = np.ones(state.n_variables), 0.1 * state.is_binary * (1 - 2 * relaxed)
        for is_free in (np.abs(relaxed - np.rint(relaxed)) > 1e-6, state.is_integer):
            guess, _ = halves.choose_integers(state, relaxed, is_free, 2.0, *costs)
            if guess is not None:
                return halves.completed(state, guess, 0.2)
        return state.best_value

    def neighbor(self, state: State) -> np.ndarray:
        halves, best, random = self.halves, state.best_value, self.halves.random
        is_free = state.is_integer & (state.lower < state.upper)
        if state.n_neighborhoods > 0 and self.size < state.n_variables:
            state.neighborhood(state.random_below(state.n_neighborhoods), int(self.size))
            is_free &= state.is_released
        guess, is_exhausted, is_forced = None, True, random.random() < 0.4
        if is_free.any():
            # Tangents miss the gain of some changes, so one is often forced.
            pull, variable = np.zeros(state.n_variables), random.choice(np.flatnonzero(is_free))
            pull[variable] = is_forced * (1e3 if best[variable] > state.lower[variable] else -1e3)
            reach, factors = 10 ** random.uniform(-1, 0.7), halves.noise(state, self.noise)
            guess, is_exhausted = halves.choose_integers(state, best, is_free, reach, factors, pull)
        if guess is None or not self.is_new(state, guess):
            self.noise = min(self.noise * (1.3 if self.size >= state.n_variables else 1), 2.0)
            self.resize(state, 1.3 if is_exhausted else 0.7)
            # Products in rows leave many local optima for the same integers.
            period = 1 if not is_free.any() else 2 if len(halves.whole.soft) > 0 else 8
            return best if self.trials % period else self.from_elsewhere(state)
        point = halves.completed(state, guess, 0.1)
        n_changed = np.count_nonzero(state.is_integer & (point != best))
        if is_exhausted and halves.judge(point) < state.best_objective:
            self.resize(state, 1.3)
        else:
            self.resize(state, 1.05 if is_exhausted and n_changed <= 2 + 2 * is_forced else 0.85)
        self.noise = max(0.9 * self.noise, _LEAST_NOISE)
        return point

    def from_elsewhere(self, state: State) -> np.ndarray:
        """Descend again, after some continuous variables have jumped."""
        random = self.halves.random
        jumps = random.random(state.n_variables) < random.random() ** 3 + 2 / state.n_variables
        return self.halves.completed(state, self.halves.shaken(state, state.best_value, jumps), 0.1)

    def resize(self, state: State, factor: float) -> None:
        self.size = min(max(factor * self.size, 2.0), state.n_variables)

    def is_new(self, state: State, point: np.ndarray) -> bool:
        """Whether these integers come for the first time."""
        n_before = len(self.seen)
        self.seen.add(zlib.crc32((np.rint(point[state.is_integer]) + 0.0).tobytes()))
        return len(self.seen) > n_before
