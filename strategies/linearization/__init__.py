"""Successive linearisation, for models with continuous variables.

With the integers fixed, HiGHS takes the continuous variables to a local optimum. SCIP chooses new
integers on the linearisation of the model's products: in a feasibility pump until there is a
solution, and then in the neighbourhoods of the incumbent. When those stall, it restarts: the pump
finds another solution, and the neighbourhoods lie around that one for a while.

There, each cost is multiplied by exp(σ · z) for a standard normal z. New integers set
σ ← max(0.9 · σ, 0.02), and a search of the whole model that finds none sets σ ← min(1.3 · σ, 2).
"""

from __future__ import annotations

import math
import zlib

import numpy as np

from lsframework.plugin import (
    NO_MOVE,
    TOLERANCE,
    State,
    Strategy,
    hookimpl,
    parameter,
    plain_python,
)
from lsframework_strategies.linearization.alternation import Alternation, Pausing
from lsframework_strategies.linearization.pump import Pump
from lsframework_strategies.support.neighborhood_choice import NeighborhoodChoice

_MOST_TERMS = 1_000_000
# The share of the objective that counts as a large gain, and as none.
_LARGE_GAIN, _NO_GAIN = 1e-3, 1e-9
# The reach of the descent: from the best solution, from new integers, and from rounded ones.
_NEAR, _MODERATE, _WIDE = 0.05, 0.1, 0.2
# The reach within which SCIP rounds the relaxation, and how hard binaries are pulled towards it.
_ROUNDING_REACH, _ROUNDING_PULL = 2.0, 0.1
# A neighbour's reach is 10 to a random power in this range.
_REACH_EXPONENTS = -1, 0.7
# A linearisation misses the gain of some changes, so with this chance one is forced by this pull.
_FORCING_CHANCE, _FORCING_PULL = 0.4, 1e3
# The spread of the random factors on the costs. It rises only while no new integers come.
_LEAST_NOISE, _MOST_NOISE, _NOISE_RISE, _NOISE_FALL = 0.02, 2.0, 1.3, 0.9
_FIRST_SIZE = 30
# What limits a neighbourhood is how far the linearisation holds, more than SCIP's work. So its load
# is light after a success or without new integers, fair after a tiny change, and else too high.
# By the default rule, a size then grows by about 1.3, stays, or shrinks by about 1.15.
_LIGHT_LOAD, _FAIR_LOAD, _OVERLOAD = 0.05, 0.7, 1.0
# Without new integers, one in so many trials descends from a perturbed incumbent.
_PERIOD_WITH_CURVED_ROWS, _PERIOD = 2, 8
# A change of at most this many integers is tiny, and of this many more if one was forced.
_TINY_CHANGE, _FORCED_CHANGE = 2, 2
# Each of n variables jumps with the chance u ** _JUMP_EXPONENT + _LEAST_JUMPS / n, for a uniform u.
_JUMP_EXPONENT, _LEAST_JUMPS = 3, 2


class Linearization(Strategy):
    """For continuous variables: solve for them with the integers fixed, and choose new integers."""

    published = ("trials", "improved")
    passes_turns = True

    #: The work limit of the first solves. It grows while it proves too small.
    first_work: int = parameter(40_000_000, minimum=1)
    #: After about this many fruitless trials it restarts from a new solution. 0 is never.
    patience: int = parameter(10, minimum=0)
    #: Without a solution, it completes so many near-feasible points of the pool after each round.
    repairs: int = parameter(3, minimum=0)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        problem = state.problem
        n_terms = problem.row_linear.nnz + np.count_nonzero(problem.objective_linear)
        n_terms += len(problem.objective_quadratic) + len(problem.row_quadratic)
        has_continuous = np.any(~state.is_integer & (state.lower < state.upper))
        return bool(has_continuous and n_terms <= _MOST_TERMS)

    @hookimpl
    def setup(self, state: State) -> None:
        self.halves = Alternation(state, self.first_work, self.patience)
        self.center = self.halves.center
        self.pump = Pump(state, self.halves)
        self.choice = NeighborhoodChoice(state, _FIRST_SIZE, state.n_variables)
        self.noise = _LEAST_NOISE
        self.seen: set[int] = set()
        # The neighbourhood at hand or -1, the solver's work before it, and its gain.
        self.kind, self.work_before, self.gain = -1, 0.0, 0.0
        #: The trial at hand, which goes on in the next turn whenever its solver pauses.
        self.trial: Pausing[np.ndarray] | None = None
        self.is_linear = state.problem.category == "ILP"
        #: A solution with this objective or a worse one needs no further descent.
        self.completed_objective = math.inf
        self.is_busy = self.is_pumping = self.has_relaxed = self.has_given_up = False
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
        solver, is_solved = self.halves.solver, state.best_objective < math.inf
        # On a linear model the pump is one of several ways to a first solution, and no more.
        if self.is_linear and self.is_pumping and is_solved:
            self.trial = None
        if self.trial is None:
            # Neighbourhoods lie around the current point.
            if is_solved and (move := solver.move_to(state, self.center.point)) != NO_MOVE:
                return move
            self.trials += 1
            self.trial = self.next_point(state)
        try:
            self.is_busy = True
            next(self.trial)
            state.pass_turn(midway=True)
            return NO_MOVE
        except StopIteration as end:
            point, self.trial, self.is_busy = end.value, None, False
        state.pass_turn()
        objective = self.halves.judge(point)
        if objective < state.best_objective:
            self.improved += 1
            # After a large gain the descent may have more to give.
            if self.is_linear or state.best_objective - objective < _LARGE_GAIN * abs(objective):
                self.completed_objective = objective - _NO_GAIN * abs(objective)
        self.has_given_up, move = solver.has_given_up, solver.move_to(state, point)
        if self.center.is_away and objective < self.center.objective:
            state.add_to_pool(move)
        if is_solved and not self.is_linear:
            self.center.end_trial(point, objective)
        return move

    def next_point(self, state: State) -> Pausing[np.ndarray]:
        self.halves.random = np.random.default_rng(state.random_below(2**31))
        was_pumping, self.is_pumping = self.is_pumping, self.center.objective == math.inf
        if state.best_objective == math.inf and (self.trials - 1) % (self.repairs + 1):
            for rank in range(state.pool.size):
                if self.is_new(state, point := state.pool.value(rank).copy()):
                    return self.halves.completed(state, point, _WIDE)
        if self.is_pumping:
            self.pump = self.pump if was_pumping else Pump(state, self.halves)
            return self.pump.next_point(state)
        if state.best_objective < self.completed_objective and not self.center.is_away:
            self.completed_objective, best = state.best_objective, state.best_value.copy()
            self.is_new(state, best)
            return self.halves.completed(state, best, _NEAR)
        return (self.neighbor if self.has_relaxed else self.from_relaxation)(state)

    def from_relaxation(self, state: State) -> Pausing[np.ndarray]:
        """Round what a local optimum of the relaxation leaves fractional."""
        self.has_relaxed, halves, best = True, self.halves, state.best_value.copy()
        relaxed = yield from halves.relaxed(state, best, None)
        costs = np.ones(state.n_variables), _ROUNDING_PULL * state.is_binary * (1 - 2 * relaxed)
        for is_free in (np.abs(relaxed - np.rint(relaxed)) > TOLERANCE, state.is_integer):
            guess, _ = yield from halves.choose_integers(
                state, relaxed, is_free, _ROUNDING_REACH, *costs
            )
            if guess is not None:
                return (yield from halves.completed(state, guess, _WIDE))
        return best

    def neighbor(self, state: State) -> Pausing[np.ndarray]:
        # Other strategies may replace the incumbent during a pause.
        halves, random, best = self.halves, self.halves.random, self.center.point.copy()
        is_free = state.is_integer & (state.lower < state.upper)
        self.kind = self.choice.choose() if state.n_neighborhoods else -1
        self.work_before, self.gain = halves.work_done, 0.0
        size = int(self.choice.sizes.size[self.kind]) if self.kind >= 0 else state.n_variables
        if size < state.n_variables:
            self.choice.release(state, self.kind)
            is_free &= state.is_released
        guess, is_exhausted, is_forced = None, True, random.random() < _FORCING_CHANCE
        if is_free.any():
            pull, variable = np.zeros(state.n_variables), random.choice(np.flatnonzero(is_free))
            direction = 1 if best[variable] > state.lower[variable] else -1
            pull[variable] = is_forced * direction * _FORCING_PULL
            reach = 10 ** random.uniform(*_REACH_EXPONENTS)
            guess, is_exhausted = yield from halves.choose_integers(
                state, best, is_free, reach, halves.noise(state, self.noise), pull
            )
        if guess is None or not self.is_new(state, guess):
            if size >= state.n_variables:
                self.noise = min(self.noise * _NOISE_RISE, _MOST_NOISE)
            self.resize(state, _LIGHT_LOAD if is_exhausted else _OVERLOAD)
            # Products in rows leave many local optima for the same integers.
            period = _PERIOD_WITH_CURVED_ROWS if len(halves.whole.soft) > 0 else _PERIOD
            if is_free.any() and self.trials % period:
                return best
            return (yield from self.from_elsewhere(state))
        point = yield from halves.completed(state, guess, _MODERATE)
        n_changed = np.count_nonzero(state.is_integer & (point != best))
        self.gain = max(0.0, self.center.objective - halves.judge(point)) if is_exhausted else 0.0
        if self.gain > 0:
            self.resize(state, _LIGHT_LOAD)
        else:
            is_tiny = is_exhausted and n_changed <= _TINY_CHANGE + _FORCED_CHANGE * is_forced
            self.resize(state, _FAIR_LOAD if is_tiny else _OVERLOAD)
        self.noise = max(_NOISE_FALL * self.noise, _LEAST_NOISE)
        return point

    def from_elsewhere(self, state: State) -> Pausing[np.ndarray]:
        """Descend again, after some continuous variables have jumped."""
        random, count = self.halves.random, state.n_variables
        jumps = random.random(count) < random.random() ** _JUMP_EXPONENT + _LEAST_JUMPS / count
        return self.halves.completed(
            state, self.halves.shaken(state, self.center.point, jumps), _MODERATE
        )

    def resize(self, state: State, load: float) -> None:
        if self.kind >= 0:
            effort = 1 + self.halves.work_done - self.work_before
            self.choice.learn(state, self.kind, effort, load, load < _OVERLOAD, self.gain)

    def is_new(self, state: State, point: np.ndarray) -> bool:
        """Whether these integers come for the first time."""
        n_before = len(self.seen)
        self.seen.add(zlib.crc32((np.rint(point[state.is_integer]) + 0.0).tobytes()))
        return len(self.seen) > n_before
