"""The state's point: which variables it has changed lately, and the best assignment so far."""

from __future__ import annotations

import numpy as np

from lsframework.native.window import natural_indices
from lsframework.search.point import Point, read_only


class CurrentPoint(Point):
    def _start_at(self, start: np.ndarray) -> None:
        Point._start_at(self, start)
        self._best_value = self._value.copy()
        self.best_value = read_only(self._best_value)
        self.best_objective = np.inf
        self._least_violation = np.inf
        # Written by a plugin that solves a relaxation, for all that can use one.
        self.relaxed_value = np.full(self.n_variables, np.nan)
        self.reduced_cost = np.zeros(self.n_variables)
        # Saving a best point copies only the variables that changed since the last one.
        self._unsaved = np.zeros(self.n_variables, np.int32)
        self._is_unsaved = np.zeros(self.n_variables, bool)
        self._n_unsaved = 0
        # A ring of the latest variables to change, by which an `OwnPoint` catches up.
        self._assigned = np.zeros(2 ** self.n_variables.bit_length(), np.int32)
        self._n_assigned = 0

    @natural_indices
    def _assign(self, variable: int, value: float) -> None:
        Point._assign(self, variable, value)
        self._assigned[self._n_assigned & (len(self._assigned) - 1)] = variable
        self._n_assigned += 1
        if not self._is_unsaved[variable]:
            self._is_unsaved[variable] = True
            self._unsaved[self._n_unsaved] = variable
            self._n_unsaved += 1

    def _save_as_best(self) -> None:
        for variable in self._unsaved[: self._n_unsaved]:
            self._best_value[variable] = self._value[variable]
            self._is_unsaved[variable] = False
        self._n_unsaved = 0

    def _replace_best(self, values: np.ndarray, objective: float) -> None:
        """From Python: take another thread's best point, or withdraw a false one."""
        self._best_value[:] = values
        self.best_objective = objective
        np.not_equal(self._best_value, self._value, out=self._is_unsaved)
        unsaved = np.flatnonzero(self._is_unsaved)
        self._n_unsaved = len(unsaved)
        self._unsaved[: len(unsaved)] = unsaved
