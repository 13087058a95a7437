"""Calls a hook for many arguments at once, since a call can cost more than the hook's own work."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lsframework.native.window import natural, natural_indices, window
from lsframework.search.dispatch import (
    CALLS,
    IS_TABU,
    MOVES_FOR_VARIABLE,
    N_HOOKS,
    SCORE_FEASIBLE,
    SCORE_INFEASIBLE,
    Dispatch,
    as_float,
)

BATCHED_HOOKS = ("moves_for_variable", "is_tabu", "score_feasible", "score_infeasible")
# The argument that tells a hook to work through the batch.
_BATCH = -(2**62)
_EFFORT_PER_ARGUMENT = 2


def batched(method: Callable[..., Any], offers: bool) -> Callable[[Any, Any, int], float]:
    """The hook in a loop over the batch, through which a single call passes once."""

    @natural_indices
    def loop(self: Any, state: Any, argument: int) -> float:
        is_single, batch, progress = argument != _BATCH, state._batch, state._batch_progress
        index, first, end = progress[0], state._batch_start, state._batch_end
        while True:
            argument = argument if is_single else int(batch[index])
            n_moves, n_changes = state.n_moves, state._n_changes
            result = as_float(method(self, state, argument))
            if is_single:
                return result
            if not offers:
                batch[index] = result
            elif state._n_changes != n_changes:
                state._note_offers(n_moves, index - first)
            progress[0] = index = index + 1
            if index == end or (offers and state.out_of_time()):
                return 0.0

    return loop


@natural_indices
class Batches(Dispatch):
    def _allocate_batches(self) -> None:
        # A stack, for a hook within a batch may make one itself. Results replace their arguments.
        self._batch = np.empty(2 * (self.move_capacity + self.n_variables))
        self._batch_start = self._batch_end = 0
        # The present argument's place. The watchdog sees it move.
        self._batch_progress = np.zeros(1, np.int64)
        self._offered_for = np.empty(self.move_capacity, np.int32)

    def _call_each(self, plugin: int, hook: int, arguments: np.ndarray, default: float) -> Any:
        outer, first, count = self._batch_start, self._batch_end, len(arguments)
        if first + count > len(self._batch):
            raise ValueError("a batch is too long; split it")
        batch = window(self._batch, first, first + count)
        is_called = count > 0 and plugin >= 0 and self._implements[plugin, hook]
        wrap = self.n_variables * int(hook == MOVES_FOR_VARIABLE)
        for index in range(count):
            batch[index] = natural(int(arguments[index]), wrap) if is_called else default
        if is_called:
            progress, self._batch_progress[0] = self._batch_progress[0], first
            self._batch_start, self._batch_end = first, first + count
            self._row_of(plugin * N_HOOKS + hook)[CALLS] += count - 1
            self._call(plugin, hook, _BATCH, _EFFORT_PER_ARGUMENT * (count - 1))
            self._batch_start, self._batch_end, self._batch_progress[0] = outer, first, progress
        return batch

    def _failed_argument(self) -> int:
        argument = self._failure[1]
        return int(self._batch[self._batch_progress[0]] if argument == _BATCH else argument)

    def _note_offers(self, first: int, place: int) -> None:
        self.discard()
        for move in range(first, self.n_moves):
            self._offered_for[move] = place

    def moves_for_variables(self, operator: int, variables: np.ndarray) -> np.ndarray:
        """`moves_for_variable` for each. Returns, by move, its variable's place in `variables`."""
        caller, self._offering = self._offering, self._operator(operator)
        self._call_each(self._offering, MOVES_FOR_VARIABLE, variables, 0.0)
        self._offering = caller
        return self._offered_for

    def are_tabu(self, moves: np.ndarray) -> np.ndarray:
        """For each move, a positive number if `is_tabu`."""
        return self._call_each(self._implementer(IS_TABU, 0), IS_TABU, moves, 0.0)

    def scores(self, moves: np.ndarray) -> np.ndarray:
        """The `score` of each move."""
        hook = SCORE_INFEASIBLE if self.n_violated else SCORE_FEASIBLE
        scores = self._call_each(self._implementer(hook, 0), hook, moves, math.nan)
        for index in range(len(moves)):
            self._accept_score(hook, moves[index], scores[index])
        return scores
