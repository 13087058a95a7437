"""When the search around the incumbent stalls, it starts again from a new solution of the pump."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import State

# A gain below this share of the objective does not end a stall.
_LEAST_GAIN = 1e-5
# A centre gets this many more trials for each one up to its last gain.
_PERSISTENCE = 1.5


class Restarts:
    """The centre of the neighbourhoods: in turn the incumbent, and a restart's best solution.

    A centre is left after `patience` + 1.5·k trials, where the k-th made its last gain. A restart
    also ends when the incumbent improves. Its solutions stay in the pool, for crossover.
    """

    def __init__(self, state: State, patience: int) -> None:
        self._state, self._patience = state, patience or math.inf
        self._is_away, self._point, self._objective = False, state.best_value, math.inf
        self._left_behind = self._level = math.inf
        self._n_trials = self._last_gain = 0

    @property
    def is_away(self) -> bool:
        if self._is_away and _is_gain(self._state.best_objective, self._left_behind):
            self._turn()
        return self._is_away

    @property
    def point(self) -> np.ndarray:
        return self._point if self.is_away else self._state.best_value

    @property
    def objective(self) -> float:
        """Infinite while the pump has to find a solution."""
        return self._objective if self.is_away else float(self._state.best_objective)

    def end_trial(self, point: np.ndarray, objective: float) -> None:
        if objective < self._objective:
            self._point, self._objective = point.copy(), objective
        self._n_trials += 1
        if _is_gain(min(objective, self.objective), self._level):
            self._level, self._last_gain = min(objective, self.objective), self._n_trials
        if self._n_trials >= self._patience + _PERSISTENCE * self._last_gain:
            self._turn()

    def _turn(self) -> None:
        """Leave the incumbent, or come back to it."""
        self._is_away, self._left_behind = not self._is_away, float(self._state.best_objective)
        self._point, self._objective = self._state.best_value.copy(), math.inf
        self._n_trials, self._last_gain, self._level = 0, 0, self.objective


def _is_gain(objective: float, before: float) -> bool:
    return objective + _LEAST_GAIN * abs(objective) < before
