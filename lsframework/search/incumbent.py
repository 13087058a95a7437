"""The best solution of a run, as confirmed by the independent check."""

from __future__ import annotations

import math
import threading

import numpy as np

from lsframework.result import Improvement, Solution
from lsframework.search.engine import Search
from lsframework.search.structure import Structure


class Incumbent:
    """Shared by the threads of a run. Nothing becomes the best on a running sum's word."""

    def __init__(self, structure: Structure) -> None:
        self._problem = problem = structure.problem
        self.sign = 1.0 if problem.sense == "min" else -1.0
        self._n_terms = (
            structure.n_entries + len(structure._neighbor) + len(structure._product_entry)
        )
        self._lock = threading.Lock()
        self.best: Solution | None = None
        self.history: list[Improvement] = []
        self.unreported: list[Solution] = []
        self._finder = -1

    @property
    def minimized_objective(self) -> float:
        return math.inf if self.best is None else self.sign * self.best.objective

    def check(self, search: Search, seconds: float) -> None:
        """Evaluate the search's best point from the model, and keep or withdraw it."""
        state = search.state
        x = state.best_value + 0.0  # A copy, and without negative zeros.
        x.flags.writeable = False
        evaluation = self._problem.evaluate(x)
        objective = self.sign * evaluation.objective
        with self._lock:
            if evaluation.feasible and objective < self.minimized_objective:
                operator = (
                    search.plugins[state._best_owner].name if state._best_owner >= 0 else None
                )
                seconds = max(seconds, self.best.seconds if self.best else 0.0)
                facts = (evaluation.objective + 0.0, seconds, state._best_step, operator)
                self.best = Solution(*facts, x, self._problem.variable_names)
                self.history.append(Improvement(*facts))
                self.unreported.append(self.best)
                self._finder = state._leader
        state._has_unchecked_best = False
        error = abs(objective - state.best_objective)
        if not evaluation.feasible or error > 1e-9 * max(1.0, abs(objective)):
            state._distrusts_sums = True
            state._period = 1
            self._give(search, x)
        state._next_check = state.steps + (0 if state._distrusts_sums else self._gap(state.steps))

    def share_with(self, search: Search) -> None:
        """Hand over a better solution that another thread found."""
        state = search.state
        noise = 1e-9 * max(1.0, abs(self.minimized_objective))
        if self.best is not None and self.minimized_objective + noise < state.best_objective:
            state._has_unchecked_best = False
            self._give(search, self.best.x)
            if self._finder >= 0:
                state._credit(self._finder)

    def _give(self, search: Search, fallback: np.ndarray) -> None:
        with self._lock:
            values = fallback if self.best is None else self.best.x
            search.state._replace_best(values, self.minimized_objective)

    def _gap(self, steps: int) -> int:
        """Steps until the next check. A check reads the whole model, so large ones wait longer."""
        return int(max(self._n_terms / 50 - 20, steps * min(0.1, self._n_terms / 2e5 + 1e-3)))
