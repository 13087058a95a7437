"""What every hook receives, and the loop of the paper's Algorithm 3."""

from __future__ import annotations

import numpy as np

from lsframework.search.dispatch import (
    APPLIED,
    IMPROVED_BEST,
    ON_BEST,
    ON_MOVE,
    OPTIMIZE,
    SATISFY,
    Dispatch,
)
from lsframework.search.moves import NO_MOVE
from lsframework.search.randomness import Randomness
from lsframework.search.structure import Structure
from lsframework.search.trace_buffer import TraceBuffer

# Indices into `_signals`, which other threads write.
PAUSE, ABANDON = range(2)
NEVER = 2**62
# The strategy that found the best solution gets this many times the effort of each other one.
_LEADER_SHARE = 12.0
# So does one that found an earlier best, until the run is this many times as long as it was then.
_LEADER_MEMORY = 4


class State(Dispatch, Randomness):
    """The model, the current point, the moves on offer, the weights and the random generator."""

    def __init__(
        self,
        structure: Structure,
        start: np.ndarray,
        n_plugins: int,
        seed: int,
        thread: int = 0,
        traced: bool = False,
    ) -> None:
        vars(self).update(vars(structure))
        self._start_at(start)
        self._allocate_moves()
        self._allocate_hooks(n_plugins)
        self._seed(seed, thread)
        self.weight: np.ndarray = np.ones(self.n_rows)
        self.objective_weight = 1.0
        self.steps = 0
        self.effort = 0
        self._turn = 0
        self._is_turn_over = True
        self._effort_before_turn = 0
        self._served = np.zeros(n_plugins)
        self._leader = -1
        self._found_best_at = np.zeros(n_plugins, np.int64)
        self._has_started = False
        self._trace = TraceBuffer(self.n_variables, traced)
        self._signals = np.zeros(2, np.int64)

        self._best_step = 0
        self._best_owner = -1
        self._has_unchecked_best = False
        self._next_check = 0
        self._good_enough = -np.inf

        self._longest_period = 100 * self.n_variables + 10_000
        self._period = self._longest_period
        self._changes_since_recompute = 0
        self._distrusts_sums = False

    def out_of_time(self) -> bool:
        """Whether the run is over. A hook that can take long should then return at once."""
        return self._signals[ABANDON] != 0

    def pass_turn(self) -> None:
        """Let the strategy that is furthest behind its share of the effort make the next steps."""
        self._is_turn_over = True

    def _initialize(self, state: State) -> None:
        self._recompute()

    def _run(self, state: State, last_step: int) -> None:
        """Search until `last_step`, or until Python has something to do."""
        if not self._has_started:
            self._has_started = True
            self._keep_if_best(-1)
        while self.steps < last_step and not self._must_pause():
            was_feasible = self.n_violated == 0
            move = self._choose_move(OPTIMIZE if was_feasible else SATISFY)
            self.steps += 1
            if move != NO_MOVE:
                self._apply(move)
                if self._trace.enabled:
                    self._trace.record(self, move, was_feasible)
                self._keep_if_best(self._move_owner[move])

    def _must_pause(self) -> bool:
        if self._has_unchecked_best and (
            self.steps >= self._next_check or self.best_objective <= self._good_enough
        ):
            return True
        return self._signals[PAUSE] != 0 or self._trace.is_full()

    def _choose_move(self, mode: int) -> int:
        if self._is_turn_over or not self._implements[self._turn, mode]:
            if self._implementers[mode, 0] < 0:
                return NO_MOVE
            self._start_turn(mode)
        strategy = self._turn
        self.drop_moves(self.n_kept_moves)
        self._offering = strategy
        return self._as_move(self._call(strategy, mode, 0))

    def _start_turn(self, mode: int) -> None:
        found_at = self._found_best_at[self._turn]
        is_leading = self._turn == self._leader or _LEADER_MEMORY * found_at > self.effort
        share = _LEADER_SHARE if is_leading else 1.0
        self._served[self._turn] += (1 + self.effort - self._effort_before_turn) / share
        self._effort_before_turn = self.effort
        self._is_turn_over = False
        self._turn = self._implementers[mode, 0]
        for strategy in self._implementers[mode]:
            if strategy >= 0 and self._served[strategy] < self._served[self._turn]:
                self._turn = strategy

    def _credit(self, strategy: int) -> None:
        self._leader = strategy
        self._found_best_at[strategy] = self.effort

    def _apply(self, move: int) -> None:
        self._call_all(ON_MOVE, move)
        self._counts[self._move_owner[move], APPLIED] += 1
        variables, values = self.moved_variables(move), self.moved_values(move)
        for index in range(len(variables)):
            self._assign(variables[index], values[index])
        if not self._is_exact:
            self._changes_since_recompute += len(variables)
            # A would-be best point is recomputed whenever the work since the last time pays for it.
            is_affordable = self._changes_since_recompute >= 4 * self.n_variables
            is_suspect = (is_affordable or self._distrusts_sums) and self._is_best()
            if is_suspect or self._changes_since_recompute >= self._period:
                self._remove_drift()

    def _remove_drift(self) -> None:
        self._changes_since_recompute = 0
        if self._recompute():
            self._period = max(1, self._period // 16)
        else:
            self._period = min(self._period + self._period // 4 + 1, self._longest_period)

    def _is_best(self) -> bool:
        noise = 0.0 if self._is_exact else self.objective_tolerance + 1e-14 * abs(self.objective)
        return self.n_violated == 0 and self.objective + noise < self.best_objective

    def _keep_if_best(self, owner: int) -> None:
        if self._is_best():
            self._save_as_best()
            self.best_objective = self.objective
            self._best_step = self.steps
            self._best_owner = owner
            self._has_unchecked_best = True
            if owner >= 0:
                self._credit(self._turn)
                self._counts[owner, IMPROVED_BEST] += 1
            self._call_all(ON_BEST, 0)
        elif self.best_objective == np.inf and self.total_violation < self._least_violation:
            # Until there is a solution, the best point is the closest one.
            self._least_violation = self.total_violation
            self._save_as_best()
