"""The next point to try: from the pump, from the relaxation, or from near the best solution."""

from __future__ import annotations

import math
import zlib

import numpy as np

from lsframework.plugin import TOLERANCE, State
from lsframework_strategies.linearization.alternation import Alternation, Pausing
from lsframework_strategies.linearization.pump import Pump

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
# The neighbourhood's first size. Its factor after a success or an exhausted search without news,
# after a tiny change, after a large change in vain, and after a search that ran out of work.
_FIRST_SIZE, _GROW, _CREEP, _SHRINK, _COLLAPSE = 30.0, 1.3, 1.05, 0.85, 0.7
# Without new integers, one in so many trials descends from elsewhere.
_PERIOD_WITH_CURVED_ROWS, _PERIOD = 2, 8


class Trials:
    def __init__(self, state: State, first_work: float) -> None:
        self.halves = Alternation(state, first_work)
        self._pump = Pump(state, self.halves)
        self._size, self._noise = _FIRST_SIZE, _LEAST_NOISE
        self._seen: set[int] = set()
        self._has_relaxed = False
        self._count = 0

    def next_point(self, state: State, is_best_new: bool) -> Pausing[np.ndarray]:
        # Other strategies may replace the best solution during a pause.
        best, self._count = state.best_value.copy(), self._count + 1
        self.halves.random = np.random.default_rng(state.random_below(2**31))
        if state.best_objective == math.inf:
            return self._pump.next_point(state)
        if is_best_new:
            self._is_new(state, best)
            return self.halves.completed(state, best, _NEAR)
        return (self._neighbor if self._has_relaxed else self._from_relaxation)(state, best)

    def _from_relaxation(self, state: State, best: np.ndarray) -> Pausing[np.ndarray]:
        """Round what a local optimum of the relaxation leaves fractional."""
        self._has_relaxed, halves = True, self.halves
        relaxed = yield from halves.relaxed(state, best, None)
        costs = np.ones(state.n_variables), _ROUNDING_PULL * state.is_binary * (1 - 2 * relaxed)
        for is_free in (np.abs(relaxed - np.rint(relaxed)) > TOLERANCE, state.is_integer):
            guess, _ = yield from halves.choose_integers(
                state, relaxed, is_free, _ROUNDING_REACH, *costs
            )
            if guess is not None:
                return (yield from halves.completed(state, guess, _WIDE))
        return best

    def _neighbor(self, state: State, best: np.ndarray) -> Pausing[np.ndarray]:
        halves, random = self.halves, self.halves.random
        is_free = state.is_integer & (state.lower < state.upper)
        if state.n_neighborhoods > 0 and self._size < state.n_variables:
            state.neighborhood(state.random_below(state.n_neighborhoods), int(self._size))
            is_free &= state.is_released
        guess, is_exhausted, is_forced = None, True, random.random() < _FORCING_CHANCE
        if is_free.any():
            pull, variable = np.zeros(state.n_variables), random.choice(np.flatnonzero(is_free))
            direction = 1 if best[variable] > state.lower[variable] else -1
            pull[variable] = is_forced * direction * _FORCING_PULL
            reach = 10 ** random.uniform(*_REACH_EXPONENTS)
            guess, is_exhausted = yield from halves.choose_integers(
                state, best, is_free, reach, halves.noise(state, self._noise), pull
            )
        if guess is None or not self._is_new(state, guess):
            if self._size >= state.n_variables:
                self._noise = min(self._noise * _NOISE_RISE, _MOST_NOISE)
            self._resize(state, _GROW if is_exhausted else _COLLAPSE)
            # Products in rows leave many local optima for the same integers.
            period = _PERIOD_WITH_CURVED_ROWS if len(halves.whole.soft) > 0 else _PERIOD
            if is_free.any() and self._count % period:
                return best
            return (yield from self._from_elsewhere(state, best))
        point = yield from halves.completed(state, guess, _MODERATE)
        n_changed = np.count_nonzero(state.is_integer & (point != best))
        if is_exhausted and halves.judge(point) < state.best_objective:
            self._resize(state, _GROW)
        else:
            is_tiny = is_exhausted and n_changed <= 2 + 2 * is_forced
            self._resize(state, _CREEP if is_tiny else _SHRINK)
        self._noise = max(_NOISE_FALL * self._noise, _LEAST_NOISE)
        return point

    def _from_elsewhere(self, state: State, best: np.ndarray) -> Pausing[np.ndarray]:
        """Descend again, after some continuous variables have jumped."""
        random = self.halves.random
        jumps = random.random(state.n_variables) < random.random() ** 3 + 2 / state.n_variables
        return self.halves.completed(state, self.halves.shaken(state, best, jumps), _MODERATE)

    def _resize(self, state: State, factor: float) -> None:
        self._size = min(max(factor * self._size, 2.0), state.n_variables)

    def _is_new(self, state: State, point: np.ndarray) -> bool:
        """Whether these integers come for the first time."""
        n_before = len(self._seen)
        self._seen.add(zlib.crc32((np.rint(point[state.is_integer]) + 0.0).tobytes()))
        return len(self._seen) > n_before
