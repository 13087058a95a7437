"""How one plugin calls another: through a table with a row for each plugin and hook."""

from __future__ import annotations

import functools
import math
import mmap
from collections.abc import Callable
from typing import Any

import numpy as np

from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.native.record import HOOK_ROW_WORDS
from lsframework.native.window import natural, natural_indices, window
from lsframework.search.moves import NO_MOVE, Moves

N_HOOKS = len(COMPILED_HOOKS)
ON_MOVE = COMPILED_HOOKS.index("on_move")
AFTER_MOVE = COMPILED_HOOKS.index("after_move")
ON_BEST = COMPILED_HOOKS.index("on_best")
MOVES_FOR_ROW = COMPILED_HOOKS.index("moves_for_row")
MOVES_FOR_VARIABLE = COMPILED_HOOKS.index("moves_for_variable")
RANDOM_MOVE = COMPILED_HOOKS.index("random_move")
COUNT_SLOTS = COMPILED_HOOKS.index("count_slots")
MOVE_AT = COMPILED_HOOKS.index("move_at")
SCORE_INFEASIBLE = COMPILED_HOOKS.index("score_infeasible")
SCORE_FEASIBLE = COMPILED_HOOKS.index("score_feasible")
UPDATE_WEIGHTS = COMPILED_HOOKS.index("update_weights")
SATISFY = COMPILED_HOOKS.index("satisfy")
OPTIMIZE = COMPILED_HOOKS.index("optimize")
SELECT_DECREASING = COMPILED_HOOKS.index("select_decreasing")
SELECT_BEST = COMPILED_HOOKS.index("select_best")
IS_TABU = COMPILED_HOOKS.index("is_tabu")
NEXT_STRATEGY = COMPILED_HOOKS.index("next_strategy")
RELEASE_VARIABLES = COMPILED_HOOKS.index("release_variables")
ON_OUTCOME = COMPILED_HOOKS.index("on_outcome")
CONSTRUCT = COMPILED_HOOKS.index("construct")
EVALUATED, APPLIED, IMPROVED_BEST = range(3)
# A slot's row of the hook table starts with two addresses. Then come: whether it is filled; the
# effort at which its unfinished call began, or 0; its calls; and their effort, without that of the
# calls within them.
IS_FILLED, ENTERED_AT, CALLS, EFFORT = range(2, 6)


def call_hook(state: Dispatch, slot: int, argument: int) -> float:
    """The uncompiled twin of `native.hook_calls.call_hook`."""
    try:
        result = state._python_hooks[slot](int(argument))
    except Exception:
        if state._failure[0] < 0:
            state._failure[:] = slot, argument
        raise
    return as_float(result)


def as_float(result: float | None) -> float:
    """The uncompiled twin of `native.hook_calls.as_float`."""
    return math.nan if result is None else float(result)


def _compiled_twin(name: str) -> Any:
    from lsframework.native import hook_calls

    return getattr(hook_calls, name)


for _twin in call_hook, as_float:
    vars(_twin)["compiled_form"] = functools.partial(_compiled_twin, _twin.__name__)


class Dispatch(Moves):
    """Plugins are numbered in the config's order, operators first."""

    def _allocate_hooks(self, n_plugins: int) -> None:
        # It is read after a crash, so it lies apart from the heap, which stray writes may damage.
        memory = mmap.mmap(-1, 8 * n_plugins * N_HOOKS * HOOK_ROW_WORDS)
        self._hook_words = np.frombuffer(memory, np.int64)
        self._hooks = self._hook_words.reshape(-1, HOOK_ROW_WORDS)
        self._python_hooks: dict[int, Callable[[int], Any]] = {}
        self._implements = np.zeros((n_plugins, N_HOOKS), bool)
        # For each member and hook: the plugins that implement it for that member, then -1.
        self._implementers = np.full((self._n_members * N_HOOKS, n_plugins + 1), -1)
        self._failure = np.full(2, -1)
        self._counts = np.zeros((n_plugins, 3), np.int64)
        self._tallied_effort = 0

    def _row_of(self, slot: int) -> np.ndarray:
        return window(self._hook_words, HOOK_ROW_WORDS * slot, HOOK_ROW_WORDS * (slot + 1))

    def _call(self, plugin: int, hook: int, argument: int, further_effort: int) -> float:
        slot, untallied = plugin * N_HOOKS + hook, self.effort - self._tallied_effort
        row = self._row_of(slot)
        self.effort += 5 + further_effort
        row[ENTERED_AT] = self.effort
        result = call_hook(self, slot, argument)
        tallied = self.effort - untallied
        own_effort = tallied - self._tallied_effort
        row[ENTERED_AT] = 0
        row[CALLS] += 1
        row[EFFORT] += own_effort
        self._tallied_effort = tallied
        return result

    def _call_in_member(self, plugin: int, hook: int, argument: int) -> float:
        """Call a plugin that may belong to another member, which is the current one meanwhile."""
        if self._n_members == 1 or self._member_of[plugin] == self._member:
            return self._call(plugin, hook, argument, 0)
        caller = self._member
        self._enter(self._member_of[plugin])
        result = self._call(plugin, hook, argument, 0)
        self._enter(caller)
        return result

    @natural_indices
    def _implementer(self, hook: int, index: int) -> int:
        # Most runs have no members, and the short cuts here show in the speed of their steps.
        if self._member == 0:
            return self._implementers[hook, index]
        return self._implementers[self._member * N_HOOKS + hook, index]

    def _operator(self, operator: int) -> int:
        """The plugin behind the current member's number for an operator."""
        return self._plugin_seen_as[self._member, operator] if self._n_members > 1 else operator

    def _blame_first(self, hook: int, argument: int) -> None:
        """The error that follows is about what `_call_first` returned."""
        if self._implementer(hook, 0) >= 0:
            self._failure[0] = self._implementer(hook, 0) * N_HOOKS + hook
            self._failure[1] = argument

    def _call_first(self, hook: int, argument: int) -> float:
        plugin = self._implementer(hook, 0)
        return self._call(plugin, hook, argument, 0) if plugin >= 0 else math.nan

    def _call_all(self, hook: int, argument: int) -> None:
        index = 0
        while self._implementer(hook, index) >= 0:
            self._call_in_member(self._implementer(hook, index), hook, argument)
            index += 1

    def _collect(self, operator: int, hook: int, argument: int) -> int:
        """Call an operator, and return the last move that it offered."""
        first, caller, plugin = self.n_moves, self._offering, self._operator(operator)
        if plugin >= 0 and self._row_of(plugin * N_HOOKS + hook)[IS_FILLED]:
            self._offering = plugin
            self._call(plugin, hook, argument, 0)
            self._offering = caller
            self.discard()
        return self.n_moves - 1 if self.n_moves > first else NO_MOVE

    def _as_move(self, result: float) -> int:
        if not result >= 0:
            return NO_MOVE
        if result >= self.n_moves:
            raise IndexError("a hook returned a move that was not offered")
        return int(result)

    def has_row_moves(self, operator: int) -> bool:
        """Whether the operator implements `moves_for_row`."""
        return self._implements[self._operator(operator), MOVES_FOR_ROW]

    def has_variable_moves(self, operator: int) -> bool:
        """Whether the operator implements `moves_for_variable`."""
        return self._implements[self._operator(operator), MOVES_FOR_VARIABLE]

    def has_random_move(self, operator: int) -> bool:
        """Whether the operator implements `random_move`."""
        return self._implements[self._operator(operator), RANDOM_MOVE]

    def has_slots(self, operator: int) -> bool:
        """Whether the operator implements `count_slots` and `move_at`."""
        return self._implements[self._operator(operator), MOVE_AT]

    def moves_for_row(self, operator: int, row: int) -> None:
        """Have the operator offer its moves for a row, if it has any."""
        self._collect(operator, MOVES_FOR_ROW, natural(row, self.n_rows))

    def moves_for_variable(self, operator: int, variable: int) -> None:
        """Have the operator offer its moves for a variable, if it has any."""
        self._collect(operator, MOVES_FOR_VARIABLE, natural(variable, self.n_variables))

    def random_move(self, operator: int) -> int:
        """The operator's random move, or NO_MOVE."""
        return self._collect(operator, RANDOM_MOVE, 0)

    def count_slots(self, operator: int) -> int:
        """The operator's number of slots."""
        plugin = self._operator(operator)
        return int(self._call(plugin, COUNT_SLOTS, 0, 0)) if self.has_slots(operator) else 0

    def move_at(self, operator: int, slot: int) -> int:
        """The move in one of the operator's slots, or NO_MOVE."""
        return self._collect(operator, MOVE_AT, slot)

    def score(self, move: int) -> float:
        """The move's score under the scorer of the current mode."""
        hook = SCORE_INFEASIBLE if self.n_violated else SCORE_FEASIBLE
        return self._accept_score(hook, move, self._call_first(hook, move))

    def _accept_score(self, hook: int, move: int, score: float) -> float:
        if math.isnan(score):
            self._blame_first(hook, move)
            raise ValueError("a move was to be scored, but no scorer returned a number for it")
        self.set_score(move, score)
        return score

    def set_score(self, move: int, score: float) -> None:
        """Count the move as evaluated, with this score in the trace."""
        if move >= 0:
            self._note_score(move, score)

    @natural_indices
    def _note_score(self, move: int, score: float) -> None:
        self._move_score[move] = score
        self._counts[self._move_owner[move], EVALUATED] += 1

    def select_decreasing(self) -> int:
        """The selection rule's choice among the improving moves of the mode's pool, or NO_MOVE."""
        return self._as_move(self._call_first(SELECT_DECREASING, 0))

    def select_best(self, first: int) -> int:
        """The selection rule's choice among the moves from `first` on, or NO_MOVE."""
        return self._as_move(self._call_first(SELECT_BEST, first))

    def update_weights(self) -> None:
        """Run the weighting scheme, if there is one."""
        self._call_all(UPDATE_WEIGHTS, 0)

    def is_tabu(self, move: int) -> bool:
        """Whether the tabu rule, if there is one, bars the move."""
        return self._call_first(IS_TABU, move) > 0
