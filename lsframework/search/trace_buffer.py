"""The steps of a traced run, until Python collects them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lsframework.native.record import Record
from lsframework.search.moves import Moves

_STEPS = 4096


class Step(NamedTuple):
    """One applied move. `objective` (minimised) and `n_violated` are those after it."""

    step: int
    was_feasible: bool
    plugin: int
    changes: tuple[tuple[int, float], ...]
    score: float
    objective: float
    n_violated: int


class TraceBuffer(Record):
    """Filled by the compiled loop, which pauses when `is_full`."""

    def __init__(self, n_variables: int, enabled: bool) -> None:
        self.enabled = enabled
        self.size = 0
        self.n_changes = 0
        self.numbers = np.zeros((_STEPS if enabled else 0, 7))
        self.changes = np.zeros((4 * _STEPS + n_variables if enabled else 0, 2))

    def is_full(self) -> bool:
        return self.size == _STEPS or self.n_changes >= 4 * _STEPS

    def record(self, state: Moves, step: int, move: int, was_feasible: bool) -> None:
        variables, values = state.moved_variables(move), state.moved_values(move)
        for index in range(len(variables)):
            self.changes[self.n_changes, 0] = variables[index]
            self.changes[self.n_changes, 1] = values[index]
            self.n_changes += 1
        numbers = self.numbers[self.size]
        numbers[0] = step
        numbers[1] = was_feasible
        numbers[2] = state._move_owner[move]
        numbers[3] = self.n_changes
        numbers[4] = state._move_score[move]
        numbers[5] = state.objective
        numbers[6] = state.n_violated
        self.size += 1

    def drain(self) -> Iterator[Step]:
        rows = self.numbers[: self.size].tolist()
        changes = [(int(v), value) for v, value in self.changes[: self.n_changes].tolist()]
        self.size = self.n_changes = start = 0
        for step, feasible, plugin, end, score, objective, violated in rows:
            moved, start = tuple(changes[start : int(end)]), int(end)
            yield Step(
                int(step), bool(feasible), int(plugin), moved, score, objective, int(violated)
            )
