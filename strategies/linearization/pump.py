"""A feasibility pump (Fischetti, Glover and Lodi, 2005; Bonami et al., 2009) on tangents."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State
from lsframework_strategies.linearization.alternation import FAR, Alternation, Pausing

# A round's reach is 10 to a random power in this range.
_REACH_EXPONENTS = -0.5, 2
# The objective's weight falls by this factor in each round.
_OBJECTIVE_DECAY = 0.1
# The spread of the random factors on the distances.
_NOISE = 0.5
# How far the continuous variables are shaken: at first, off the first choice, and between rounds.
_FIRST_SHAKE, _SADDLE_SHAKE, _ROUND_SHAKE = 0.5, 0.1, 0.02
_DESCENT_REACH = 0.3
# The factor on the work limit after a choice that found nothing in time.
_WORK_GROWTH = 1.5
# A change of an integer in fewer digits is no push.
_PUSH_DIGITS = 4


class Pump:
    """It alternates between a point that keeps the rows and integers that are near it."""

    def __init__(self, state: State, halves: Alternation) -> None:
        self._halves = halves
        self._everything = np.ones(state.n_variables, bool)
        self._point = np.zeros(state.n_variables)
        # How often the rows have pushed each integer up from its choice, less how often down.
        self._push = np.zeros(state.n_variables)
        self._n_rounds = 0

    def next_point(self, state: State) -> Pausing[np.ndarray]:
        halves, is_first = self._halves, self._n_rounds == 0
        # The first choice is by the objective and the linear rows alone.
        reach = FAR if is_first else 10 ** halves.random.uniform(*_REACH_EXPONENTS)
        if is_first:
            center = halves.shaken(state, state.best_value, _FIRST_SHAKE)
        else:
            center = yield from self._relaxed(state)
        pull = (state.is_binary * (1 - 2 * center) - self._push) * halves.noise(state, _NOISE)
        costs = (
            np.full(state.n_variables, _OBJECTIVE_DECAY**self._n_rounds),
            pull * (not is_first),
            1 - is_first,
        )
        guess, is_exhausted = yield from halves.choose_integers(
            state, center, self._everything, reach, *costs
        )
        if guess is None and is_exhausted and not is_first:
            guess, is_exhausted = yield from halves.choose_integers(
                state, center, self._everything, FAR, *costs
            )
        if guess is None and not is_exhausted:
            halves.work *= _WORK_GROWTH
        # A vertex is often a saddle, where the tangents see no way on.
        guess = halves.shaken(state, center if guess is None else guess, _SADDLE_SHAKE * is_first)
        self._point = yield from halves.completed(state, guess, _DESCENT_REACH)
        self._n_rounds += 1
        return self._point

    def _relaxed(self, state: State) -> Pausing[np.ndarray]:
        """A point that keeps the rows, with the integers near their last choice."""
        halves, chosen = self._halves, self._point
        inwards = np.where(chosen == state.lower, 1.0, -1.0 * (chosen == state.upper))
        cost = state.is_integer * inwards * halves.noise(state, _NOISE)
        relaxed = yield from halves.relaxed(state, halves.shaken(state, chosen, _ROUND_SHAKE), cost)
        self._push += state.is_integer * np.sign(np.round(relaxed - chosen, _PUSH_DIGITS))
        return relaxed
