"""Which kind of sub-problem the exact solver gets next, how large, and with how much work."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State

#: The kinds are the neighbourhoods' numbers, and this one.
CORE = -1
_MEMORY = 0.97


class SubproblemSizes:
    def __init__(self, state: State, first_work: float, is_linear: bool) -> None:
        n_neighborhoods, n_variables = state.n_neighborhoods, state.n_variables
        first_size = min(n_variables / 2, np.clip(n_variables / 10, 150, 1000) if is_linear else 30)
        self.size = np.full(n_neighborhoods + 1, max(2.0, first_size))
        self.size[CORE] = max(2.0, min(n_variables / 5, 200.0))
        self._n_variables = n_variables
        self._tries, self._successes, self._spent = np.zeros((3, n_neighborhoods + 1))
        self._spent[:CORE] = first_work
        self._first_work = self._work = first_work
        self._core_work = (8 if is_linear else 2) * first_work

    def next_kind(self, has_neighborhoods: bool, has_core: bool) -> int:
        """The one with the least effort for each success, counting half a success in advance."""
        price = self._spent / (0.5 + self._successes)
        best = int(np.argmin(price[:CORE])) if has_neighborhoods else CORE
        return CORE if has_core and price[CORE] < price[best] else best

    def work_limit(self, kind: int) -> float:
        return self._core_work if kind == CORE else self._work

    def learn(
        self, kind: int, effort: float, work: float, is_exhausted: bool, has_improved: bool
    ) -> None:
        self._spent *= _MEMORY
        self._successes *= _MEMORY
        self._spent[kind] += effort + 0.1 * self._work
        self._successes[kind] += has_improved
        self._tries[kind] += 1
        used = work / self.work_limit(kind)
        change = 1 + max(0.15, 1 / self._tries[kind])
        if kind == CORE:
            # It hardly varies, so a second try needs more variables or more work.
            self.size[kind] *= 1 if not is_exhausted else 4 if used < 0.2 else 2
            self._core_work *= 1 if is_exhausted else 2
        elif not is_exhausted:
            self.size[kind] /= change
        elif used < (0.15 if has_improved else 0.5):
            self.size[kind] *= min(2, change**2) if used < 0.1 else change
        self.size[kind] = min(max(self.size[kind], 2), max(self._n_variables, 2))
        if kind != CORE:
            self._work = max(self._first_work, self._work * (0.9 if has_improved else 1.05))
