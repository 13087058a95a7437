"""How a strategy asks a neighbourhood for variables, and tells it how their sub-problem ended."""

from __future__ import annotations

import numpy as np

from lsframework.native.window import window
from lsframework.search.dispatch import ON_OUTCOME, RELEASE_VARIABLES
from lsframework.search.point import read_only
from lsframework.search.turns import NEVER, Turns

OUTCOMES = ("improved", "exhausted", "unfinished")
_IMPROVED, _EXHAUSTED, _UNFINISHED = range(3)


class Neighborhoods(Turns):
    def _allocate_neighborhoods(self, n_plugins: int) -> None:
        self.n_neighborhoods = 0
        self._released = np.zeros(self.n_variables, np.int32)
        self.outcome_load = self.outcome_gain = 0.0
        self._n_released = 0
        self._is_released = np.zeros(self.n_variables, bool)
        self.is_released = read_only(self._is_released)
        self._outcomes = np.zeros((n_plugins, len(OUTCOMES)), np.int64)
        # For each strategy: the neighbourhood that it searches, and the last step of that search.
        self._searched = np.zeros(n_plugins, np.int64)
        self._searched_until = np.full(n_plugins, -1)

    def neighborhood(self, index: int, size: int) -> np.ndarray:
        """The variables that one of the neighbourhoods releases. They hold until the next call."""
        plugin = self._neighborhood_plugin(index)
        for variable in window(self._released, 0, self._n_released):
            self._is_released[variable] = False
        self._n_released = 0
        self._searched[self.turn], self._searched_until[self.turn] = plugin, NEVER
        self._call(plugin, RELEASE_VARIABLES, size, 0)
        return self.released()

    def report_outcome(self, index: int, load: float, gain: float) -> None:
        """Tell one of the neighbourhoods how the sub-problem of its variables ended."""
        plugin = self._neighborhood_plugin(index)
        self.outcome_load, self.outcome_gain = load, gain
        self._outcomes[
            plugin, _IMPROVED if gain > 0 else _EXHAUSTED if load < 1 else _UNFINISHED
        ] += 1
        # The solution may be the move of this very step.
        self._searched_until[self.turn] = self.steps + 1
        if self._implements[plugin, ON_OUTCOME]:
            self._call(plugin, ON_OUTCOME, 0, 0)

    def _finder_of(self, owner: int) -> int:
        """The plugin to thank for a move of this one: a strategy's move may be a sub-problem's."""
        is_searching = owner == self.turn and self.steps <= self._searched_until[owner]
        return self._searched[owner] if is_searching else owner

    def _neighborhood_plugin(self, index: int) -> int:
        if not 0 <= index < self.n_neighborhoods or self._implementers[RELEASE_VARIABLES, 0] < 0:
            raise IndexError("there is no neighbourhood with this number")
        return self._implementers[RELEASE_VARIABLES, index]

    def release(self, variable: int) -> None:
        """Add a variable to the neighbourhood being written, unless it is in it or fixed."""
        if not 0 <= variable < self.n_variables:
            raise IndexError("a neighbourhood names a variable that does not exist")
        self.effort += 2
        if not self._is_released[variable] and self.lower[variable] < self.upper[variable]:
            self._is_released[variable] = True
            self._released[self._n_released] = variable
            self._n_released += 1

    def released(self) -> np.ndarray:
        """The variables released so far, in that order."""
        return window(self._released, 0, self._n_released)
