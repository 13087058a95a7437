"""Whose turn it is. The schedule plugin decides; this keeps the books that it decides by."""

from __future__ import annotations

import numpy as np

from lsframework.native.window import natural_indices, window
from lsframework.search.batches import Batches
from lsframework.search.dispatch import NEXT_STRATEGY, OPTIMIZE, SATISFY
from lsframework.search.moves import NO_MOVE
from lsframework.search.point import read_only

NEVER = 2**62


class Turns(Batches):
    def _allocate_turns(self, n_plugins: int) -> None:
        self.turn = 0
        # Another thread can read an array while machine code runs, but no attribute.
        self._running_turn = np.zeros(1, np.int64)
        self.steps = 0
        self.turn_limit = 0
        self.passed_midway = False
        self._effort_before_turn = 0
        self._spent = np.zeros(n_plugins, np.int64)
        self._found_best_at = np.zeros(n_plugins, np.int64)
        self.spent = read_only(self._spent)
        self.found_best_at = read_only(self._found_best_at)
        self.passes_turns = np.zeros(n_plugins, bool)
        self._leader = -1
        # The strategy of the same member that makes the steps of the mode that one lacks.
        self._partner = np.arange(n_plugins)

    def pass_turn(self, midway: bool = False) -> None:
        """End the turn. `midway` says that it interrupts a computation that has no result yet."""
        self.turn_limit, self.passed_midway = 0, midway

    def strategies(self) -> np.ndarray:
        """The plugins that can make a step in the current mode."""
        implementers, count = self._implementers[self._mode()], 0
        while implementers[count] >= 0:
            count += 1
        return window(implementers, 0, count)

    def _mode(self) -> int:
        return SATISFY if self.n_violated else OPTIMIZE

    @natural_indices
    def _choose_move(self) -> int:
        mode, strategy = self._mode(), self.turn
        # A turn without a limit must end here, since the partner would never pass it on.
        if not self._implements[strategy, mode] and self.turn_limit < NEVER:
            strategy = self._partner[strategy]
        if self.effort >= self.turn_limit or not self._implements[strategy, mode]:
            if self._implementers[mode, 0] < 0:
                return NO_MOVE
            self._start_turn(mode)
            strategy = self.turn
        self.drop_moves(self.n_kept_moves)
        self._offering = strategy
        return self._as_move(self._call_in_member(strategy, mode, 0))

    def _start_turn(self, mode: int) -> None:
        self._spent[self.turn] += self.effort - self._effort_before_turn
        self.turn_limit = NEVER
        strategy = float(self._implementers[mode, 0])
        if self._implementers[mode, 1] >= 0:
            strategy = self._call_first(NEXT_STRATEGY, 0)
            if not (0 <= strategy < len(self._spent) and self._implements[int(strategy), mode]):
                self._blame_first(NEXT_STRATEGY, 0)
                raise ValueError("next_strategy must return one of state.strategies()")
        self.turn, self._effort_before_turn, self.passed_midway = int(strategy), self.effort, False
        self._running_turn[0] = self.turn
        # A member could take another's kept moves for its own, if there are just as many.
        if self._has_rival_keepers and self._keeper != self._member_of[self.turn]:
            self.drop_moves(0)

    def _credit(self, strategy: int) -> None:
        self._leader = strategy
        self._found_best_at[strategy] = self.effort
