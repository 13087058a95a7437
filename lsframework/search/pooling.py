"""Feeds the pool with the best point of each period of the search, whoever's moves led there."""

from __future__ import annotations

import numpy as np

from lsframework.model.evaluation import TOLERANCE
from lsframework.native.window import natural_indices
from lsframework.search.moves import NO_MOVE
from lsframework.search.neighborhoods import Neighborhoods
from lsframework.search.pool import Pool

# A period lasts this much effort, and this much more for each value that the pool can hold. That
# keeps the comparisons to about a hundredth of the run.
_PERIOD, _PERIOD_PER_VALUE = 20_000, 50


class Pooling(Neighborhoods):
    """The feeding counts as no effort, so that it changes no strategy's turns."""

    def _allocate_pool(self) -> None:
        self.pool = Pool(self)
        self._pool_period = _PERIOD + _PERIOD_PER_VALUE * self.pool.capacity * self.n_variables
        self._period_end = 0
        # The best point of this period. It was the state's after `_candidate_at` assignments.
        self._candidate, self._candidate_at = self._value.copy(), 0
        self._candidate_objective = self._candidate_violation = np.inf
        self._moved_value = np.zeros(self.n_variables)

    def add_to_pool(self, move: int) -> None:
        """Offer the pool the point that a move leads to, or with NO_MOVE the current one."""
        objective, violation = self.objective + self.objective_delta(move), self.total_violation
        n_violated = self.n_violated
        if move != NO_MOVE:
            _, before, after = self.violations(move)
            for index in range(len(before)):
                violation += after[index] - before[index]
                n_violated += int(after[index] > 0) - int(before[index] > 0)
        violation = _total(violation, n_violated)
        if self.pool._may_take(objective, violation):
            self._moved_value[:] = self._value
            if move != NO_MOVE:
                variables, values = self.moved_variables(move), self.moved_values(move)
                for index in range(len(variables)):
                    self._moved_value[variables[index]] = values[index]
            self.effort += (1 + self.pool.size) * self.n_variables // 2
            self.pool._add(self._moved_value, objective, violation)

    def _note_point(self) -> None:
        violation = _total(self.total_violation, self.n_violated)
        # With | and & there is one branch, which the processor predicts well as it is seldom taken.
        is_tie = violation == self._candidate_violation
        is_lower = self.objective < self._candidate_objective
        if (violation < self._candidate_violation) | (is_tie & is_lower):
            self._candidate_objective, self._candidate_violation = self.objective, violation
            self._copy_to_candidate()

    @natural_indices
    def _copy_to_candidate(self) -> None:
        ring = self._assigned
        if self._n_assigned - self._candidate_at <= self.n_variables:
            for change in range(self._candidate_at, self._n_assigned):
                variable = ring[change & (len(ring) - 1)]
                self._candidate[variable] = self._value[variable]
        else:
            for variable in range(self.n_variables):
                self._candidate[variable] = self._value[variable]
        self._candidate_at = self._n_assigned

    def _end_period(self) -> None:
        self.pool._add(self._candidate, self._candidate_objective, self._candidate_violation)
        self._candidate_objective = self._candidate_violation = np.inf
        self._period_end = self.effort + self._pool_period


def _total(violation: float, n_violated: int) -> float:
    """A running sum can drift, but 0 must mean that all rows hold."""
    return max(violation, TOLERANCE) if n_violated else 0.0
