"""Checks an operator's promises, `local` and the slots, and tries neighbourhoods out.

The hooks are called uncompiled between two steps, and all that they change is put back.
"""

from __future__ import annotations

import contextlib
import copy
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from lsframework.composition.diagnosis import Fault
from lsframework.composition.hook_rules import records_within
from lsframework.native.record import Record
from lsframework.search.state import State

Changes = tuple[tuple[int, float], ...]

_MOST_VARIABLES = 200
_MOST_SLOTS = 5000
_MOST_REMEMBERED = 20_000


class BrokenPromise(Fault):
    """Found outside any call of a hook, so it says which one is at fault."""

    def __init__(self, text: str, hook: str, changes: Changes) -> None:
        super().__init__(text)
        self.hook = hook
        self.changes = changes


class OperatorProbe:
    """Calls every hook of one operator, also those that the run's strategies leave out."""

    def __init__(self, state: State, plugin: int, operator: int) -> None:
        self._state, self._operator = state, operator
        self.plugin = plugin
        self._seen: dict[tuple[int, int], tuple[int, Counter[Changes]]] = {}

    def run(self, deadline: float) -> None:
        state, operator = self._state, self._operator
        variables = range(0, state.n_variables, 1 + state.n_variables // (_MOST_VARIABLES + 1))
        rows = state.violated_rows().tolist()
        self._offered(state.random_move)
        by_row: Counter[Changes] = Counter()
        for row in _until(deadline, rows if state.has_row_moves(operator) else ()):
            by_row += self._offered(state.moves_for_row, row)
        by_variable: Counter[Changes] = Counter()
        for variable in _until(deadline, variables if state.has_variable_moves(operator) else ()):
            moves = self._offered(state.moves_for_variable, variable)
            by_variable += moves
            if state.operator_is_local[operator]:
                self._check_local(variable, moves)
        if rows and state.has_row_moves(operator):
            self._check_slots(by_row, "moves_for_row", deadline)
        elif not rows and state.has_variable_moves(operator) and variables.step == 1:
            self._check_slots(by_variable, "moves_for_variable", deadline)

    def _offered(self, hook: Callable[..., Any], *arguments: int) -> Counter[Changes]:
        state, first = self._state, self._state.n_moves
        hook(self._operator, *arguments)
        moves = Counter(
            tuple(sorted(changes_of(state, move))) for move in range(first, state.n_moves)
        )
        state.drop_moves(first)
        return moves

    def _check_local(self, variable: int, moves: Counter[Changes]) -> None:
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.clear()
        key = variable, hash(_surroundings(self._state, variable))
        step, earlier = self._seen.setdefault(key, (self._state.steps, moves))
        again = self._offered(self._state.moves_for_variable, variable)
        for other, when in ((again, "in two calls"), (earlier, f"at step {step} and now")):
            for changes in (moves - other) + (other - moves):
                raise BrokenPromise(
                    f"it says local = True, but its moves for "
                    f"{self._state.problem.variable_names[variable]} differ {when}, in the same "
                    "surroundings. This move is offered only once",
                    "moves_for_variable",
                    changes,
                )

    def _check_slots(self, listed: Counter[Changes], hook: str, deadline: float) -> None:
        state = self._state
        if not state.has_slots(self._operator):
            return
        n_slots = state.count_slots(self._operator)
        slotted: Counter[Changes] = Counter()
        for slot in _until(deadline, range(0, n_slots, 1 + n_slots // (_MOST_SLOTS + 1))):
            moves = self._offered(state.move_at, slot)
            if moves.total() > 1:
                raise BrokenPromise(f"slot {slot} holds several moves", "move_at", min(moves))
            slotted.update(moves)
        if time.monotonic() > deadline:
            return
        missing = listed - slotted if n_slots <= _MOST_SLOTS else Counter()
        for changes in (slotted - listed) + missing:
            raise BrokenPromise(
                f"{hook} offers this move {listed[changes]} times, but it is in "
                f"{slotted[changes]} of the {n_slots} slots",
                "move_at",
                changes,
            )


class NeighborhoodProbe:
    """Asks one neighbourhood for several sizes, even if no strategy of the run would."""

    def __init__(self, state: State, plugin: int, index: int) -> None:
        self._state, self._index = state, index
        self.plugin = plugin
        self.n_released = 0

    def run(self, deadline: float) -> None:
        most = min(self._state.n_variables, _MOST_VARIABLES)
        for size in _until(deadline, (1, 1 + most // 2, most + 1)):
            self.n_released += len(self._state.neighborhood(self._index, size))


def changes_of(state: State, move: int) -> Changes:
    return tuple(zip(state.moved_variables(move).tolist(), state.moved_values(move).tolist()))


@contextlib.contextmanager
def undone(state: State, plugins: Iterable[Record]) -> Iterator[None]:
    """Put back the state's numbers and counts and the plugins' scratch state, unless it fails."""
    # A plugin may hold the state, whose signals must not be put back.
    core = set(map(id, records_within(state)))
    records = [one for plugin in plugins for one in records_within(plugin) if id(one) not in core]
    saved = [(state, dict(vars(state))), *((record, _attributes(record)) for record in records)]
    values = [state._counts, state._hooks, state._released, state._is_released]
    values += [state._searched, state._searched_until]
    values += [value for record in records for value in vars(record).values()]
    arrays = [
        (value, value.copy())
        for value in values
        if isinstance(value, np.ndarray) and value.flags.writeable
    ]
    yield
    for record, attributes in saved:
        # Other threads read the state meanwhile, so it must never be empty.
        vars(record).update(attributes)
        for name in vars(record).keys() - attributes.keys():
            del vars(record)[name]
    for array, content in arrays:
        array[...] = content


def _attributes(record: Record) -> dict[str, Any]:
    return {
        name: copy.copy(value) if isinstance(value, list | dict | set) else value
        for name, value in vars(record).items()
    }


def _surroundings(state: State, variable: int) -> bytes:
    """All that the moves of a local operator may depend on."""
    parts = [state.value[[variable]], state.slope[[variable]]]
    for row in state.rows_of(variable):
        parts += [state.excess[[row]], state.value[state.variables_of(row)]]
        # These follow from the values, but for drift that shows in a continuous variable's moves.
        parts.append(state.entry_slope[state.entries_of_row(row)])
        if state.is_equality[row]:
            parts.append(state.slope[state.variables_of(row)])
    return (np.concatenate(parts) + 0.0).tobytes()


def _until(deadline: float, items: Iterable[int]) -> Iterator[int]:
    for item in items:
        if time.monotonic() > deadline:
            return
        yield item
