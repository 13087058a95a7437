"""Samples a pool without listing it: draw operators' slots, and reject the empty ones."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import NO_MOVE, Record, State, natural_indices
from lsframework_strategies.bms.sample import Sample

# A try at a slot costs about this many listed moves, and this much effort beside the operator's.
_TRY_COST, _TRY_EFFORT = 2.0, 7
# A draw gives up after the cost of listing plus so many tries for each move, or after so many.
_TRIES_PER_MOVE, _MOST_TRIES = 4, 2_000_000
# The first guess of the share of slots that hold a move.
_FIRST_FILLED_SHARE = 0.25


@natural_indices
class Slots(Record):
    """The slots of some operators, and a running estimate of the share that holds a move.

    Each draw or listing sets share ← (share + moves / slots) / 2. For a sample of t moves, sampling
    pays if share · slots > 2t, and its t / share tries cost less than listing.
    """

    def __init__(self, operators: np.ndarray, sample_size: int) -> None:
        self.operators = operators
        self.sample_size = sample_size
        self.counts = np.zeros(len(operators), np.int64)
        self.total = 0
        self.filled_share = _FIRST_FILLED_SHARE
        self.listing_cost = 0.0
        self.n_draws = 0
        # An open-addressing set of (slot, draw): a slot is taken once in a draw.
        self.taken = np.zeros((1 << (4 * sample_size).bit_length(), 2), np.int64)

    def count(self, state: State) -> None:
        self.total = 0
        for index in range(len(self.operators)):
            self.counts[index] = state.count_slots(self.operators[index])
            self.total += self.counts[index]

    def expected_moves(self) -> float:
        return self.filled_share * self.total

    def pay_off(self) -> bool:
        """Whether sampling promises to be cheaper than listing."""
        is_large = self.expected_moves() > 2 * self.sample_size
        return is_large and _TRY_COST * self.sample_size < self.listing_cost * self.filled_share

    def observe(self, n_moves: int, n_slots: int) -> None:
        if n_slots > 0:
            self.filled_share = 0.5 * (self.filled_share + n_moves / n_slots)

    def draw(self, state: State, sample: Sample, first: int) -> bool:
        """Fill the sample from the slots and the moves offered since `first`, or give up."""
        end = state.n_moves
        self.n_draws += 1
        sample.size = 0
        most_tries = min(self.listing_cost + _TRIES_PER_MOVE * sample.limit, _MOST_TRIES)
        for tries in range(1, int(most_tries)):
            slot = state.random_below(self.total + end - first)
            top = state.n_moves
            move = first + slot - self.total if slot >= self.total else self.move_at(state, slot)
            if move == NO_MOVE:
                continue
            if state.is_tabu(move) or not self.take_once(slot):
                state.drop_moves(top)
                continue
            sample.take(move)
            if sample.is_full():
                self.observe(sample.size, tries)
                state.effort += _TRY_EFFORT * tries
                return True
        state.drop_moves(end)
        state.effort += _TRY_EFFORT * int(most_tries)
        return False

    def move_at(self, state: State, slot: int) -> int:
        index = 0
        while slot >= self.counts[index]:
            slot -= self.counts[index]
            index += 1
        return state.move_at(self.operators[index], slot)

    def take_once(self, slot: int) -> bool:
        mask = len(self.taken) - 1
        position = (slot ^ (slot >> 9)) & mask
        while self.taken[position, 1] == self.n_draws:
            if self.taken[position, 0] == slot:
                return False
            position = (position + 1) & mask
        self.taken[position, 0], self.taken[position, 1] = slot, self.n_draws
        return True
