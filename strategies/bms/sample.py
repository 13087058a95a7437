"""The moves that one selection scores."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State, natural_indices


@natural_indices
class Sample(Record):
    """Up to `limit` moves."""

    def __init__(self, state: State, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self.moves = np.zeros(limit, np.int64)
        self.order = np.empty(state.move_capacity, np.int32)

    def is_full(self) -> bool:
        return self.size == self.limit

    def take(self, move: int) -> None:
        self.moves[self.size] = move
        self.size += 1

    def drop_tabu(self, state: State, first: int) -> None:
        """Of the moves from this place on, keep those that the tabu rule allows."""
        are_tabu, size = state.are_tabu(self.moves[first : self.size]), first
        for index in range(len(are_tabu)):
            self.moves[size] = self.moves[first + index]
            size += int(not are_tabu[index] > 0)
        self.size = size

    def draw_from_stack(self, state: State, first: int, obeys_tabu: bool) -> None:
        """Draw from the moves offered since `first`."""
        self.size = 0
        count = state.n_moves - first
        state.effort += count + 3 * min(count, self.limit)
        for index in range(count):
            self.order[index] = first + index
        takes_all = count <= self.limit
        while count > 0 and not self.is_full():
            n_taken = self.size
            for _ in range(min(count, self.limit - n_taken)):
                index = count - 1 if takes_all else state.random_below(count)
                self.take(self.order[index])
                count -= 1
                self.order[index] = self.order[count]
            if obeys_tabu:
                self.drop_tabu(state, n_taken)
