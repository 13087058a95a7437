"""Sets of bounds that cannot all hold, learnt from conflicts (Ohrimenko et al., 2009)."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State
from lsframework_strategies.propagation.bound_trail import NO_CONFLICT, NOGOOD, BoundTrail

_MOST_NOGOODS = 50_000
_MOST_LITERALS = 2_000_000


class Nogoods(Record):
    """Nogood n has the literals `view >= value` from `start[n]` on. Its first two are watched.

    Watch 2n + k stands for its k-th literal, and is on a linked list of that literal's view.
    """

    def __init__(self, state: State) -> None:
        # Clearing these would take longer than solving a small model.
        self.view_of = np.empty(_MOST_LITERALS + 2 * state.n_variables, np.int32)
        self.value = np.empty(len(self.view_of))
        self.start = np.zeros(_MOST_NOGOODS + 2, np.int32)
        self.count = 0
        #: How many prunings it will outlive, and what a use sets that back to.
        self.life, self.full_life = np.zeros((2, _MOST_NOGOODS + 1), np.int32)
        self.first_watch = np.full(2 * state.n_variables, -1, np.int32)
        self.next_watch = np.zeros(2 * _MOST_NOGOODS + 2, np.int32)

    def fullness(self) -> float:
        """Below 1, there is room for any further nogood."""
        return max(self.count / _MOST_NOGOODS, self.start[self.count] / _MOST_LITERALS)

    def add(self, end: int, full_life: int) -> None:
        """Keep the literals that were written from `start[count]` to `end`."""
        nogood = self.count
        self.life[nogood] = self.full_life[nogood] = full_life
        self.start[nogood + 1] = end
        self.count += 1
        for slot in range(2):
            self.watch(2 * nogood + slot, self.view_of[self.start[nogood] + slot])

    def watch(self, watch: int, view: int) -> None:
        self.next_watch[watch], self.first_watch[view] = self.first_watch[view], watch

    def swap(self, one: int, other: int) -> None:
        self.view_of[one], self.view_of[other] = self.view_of[other], self.view_of[one]
        self.value[one], self.value[other] = self.value[other], self.value[one]

    def prune(self, ageing: int) -> None:
        """Drop those that have been of no use for too long. None may be a reason now."""
        count, self.count, first = self.count, 0, 0
        for nogood in range(count):
            for slot in range(2):
                self.first_watch[self.view_of[self.start[nogood] + slot]] = -1
        for nogood in range(count):
            end, life = self.start[nogood + 1], self.life[nogood] - ageing
            if life >= 0:
                shift = first - self.start[self.count]
                for literal in range(first, end):
                    self.view_of[literal - shift] = self.view_of[literal]
                    self.value[literal - shift] = self.value[literal]
                self.add(end - shift, self.full_life[nogood])
                self.life[self.count - 1] = life
            first = end

    def propagate(self, state: State, trail: BoundTrail, view: int) -> int:
        """Follow up a risen bound. Returns a conflict, if it meets one."""
        bound, conflict = trail.bound, NO_CONFLICT
        following, self.first_watch[view] = self.first_watch[view], -1
        while following >= 0:
            watch, following = following, self.next_watch[following]
            first = self.start[watch >> 1]
            own, other = first + (watch & 1), first + 1 - (watch & 1)
            other_view, other_value = self.view_of[other], self.value[other]
            is_woken = bound[view] >= self.value[own] and -bound[other_view ^ 1] >= other_value
            state.effort += 6
            if is_woken and conflict == NO_CONFLICT:
                literal, end = first + 2, self.start[(watch >> 1) + 1]
                while literal < end and bound[self.view_of[literal]] >= self.value[literal]:
                    literal += 1
                state.effort += 6 + literal - first
                if literal < end:
                    self.swap(own, literal)
                elif bound[other_view] >= other_value:
                    conflict = NOGOOD - (watch >> 1)
                elif not trail.is_full():
                    trail.raise_bound(other_view ^ 1, 1 - other_value, NOGOOD - (watch >> 1))
            self.watch(watch, self.view_of[own])
        return conflict
