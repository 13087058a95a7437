"""A feasibility pump (Fischetti, Glover and Lodi, 2005; Bonami et al., 2009) on tangents."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State
from lsframework_strategies.linearization.alternation import FAR, Alternation


class Pump:
    """It alternates between a point that keeps the rows and integers that are near it."""

    def __init__(self, state: State, halves: Alternation) -> None:
        self._halves = halves
        self._everything = np.ones(state.n_variables, bool)
        self._point = np.zeros(state.n_variables)
        # How often the rows have pushed each integer up from its choice, less how often down.
        self._push = np.zeros(state.n_variables)
        self._n_rounds = 0

    def next_point(self, state: State) -> np.ndarray:
        halves, is_first = self._halves, self._n_rounds == 0
        # The first choice is by the objective and the linear rows alone.
        reach = FAR if is_first else 10 ** halves.random.uniform(-0.5, 2)
        center = halves.shaken(state, state.best_value, 0.5) if is_first else self._relaxed(state)
        pull = (state.is_binary * (1 - 2 * center) - self._push) * halves.noise(state, 0.5)
        costs = np.full(state.n_variables, 0.1**self._n_rounds), pull * (not is_first), 1 - is_first
        guess, is_exhausted = halves.choose_integers(state, center, self._everything, reach, *costs)
        if guess is None and is_exhausted and not is_first:
            guess, is_exhausted = halves.choose_integers(
                state, center, self._everything, FAR, *costs
            )
        if guess is None and not is_exhausted:
            halves.work *= 1.5
        # A vertex is often a saddle, where the tangents see no way on.
        guess = halves.shaken(state, center if guess is None else guess, 0.1 * is_first)
        self._point = halves.completed(state, guess, 0.3)
        self._n_rounds += 1
        return self._point

    def _relaxed(self, state: State) -> np.ndarray:
        """A point that keeps the rows, with the integers near their last choice."""
        halves, chosen = self._halves, self._point
        inwards = np.where(chosen == state.lower, 1.0, -1.0 * (chosen == state.upper))
        cost = state.is_integer * inwards * halves.noise(state, 0.5)
        relaxed = halves.relaxed(state, halves.shaken(state, chosen, 0.02), cost)
        self._push += state.is_integer * np.sign(np.round(relaxed - chosen, 4))
        return relaxed
