"""Traces a conflict back to a nogood with a single literal of its last decision level."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import Record, State
from lsframework_strategies.propagation.bound_trail import CIRCLE, NOGOOD, BoundTrail
from lsframework_strategies.propagation.nogoods import Nogoods


class ConflictAnalysis(Record):
    def __init__(self, state: State, trail: BoundTrail, nogoods: Nogoods) -> None:
        self.trail, self.nogoods = trail, nogoods
        capacity = len(trail.view_of)
        #: For an entry of the trail that the conflict rests on: how much of its bound it needs.
        self.needed = np.zeros(capacity)
        self.is_marked = np.zeros(capacity, bool)
        self.n_marked_at = np.zeros(capacity, np.int32)
        self.n_marked = 0
        self.is_in_nogood = np.zeros(2 * state.n_variables, bool)
        #: The variables that took part, latest first.
        self.involved = np.zeros(capacity, np.int32)
        self.n_involved = 0
        self.n_levels = 0
        self.jump_level = 0

    def analyse(self, state: State, conflict: int) -> int:
        """Write the nogood behind the last of `nogoods`, and return its end. It may be empty."""
        trail, nogoods, entry = self.trail, self.nogoods, self.trail.size
        first = end = nogoods.start[nogoods.count]
        self.n_involved = self.n_levels = self.jump_level = 0
        self.explain(state, conflict, entry, -1)
        while self.n_marked > 0:
            entry -= 1
            if not self.is_marked[entry]:
                continue
            view, level = trail.view_of[entry], trail.level_of[entry]
            self.is_marked[entry] = False
            self.n_marked -= 1
            self.n_marked_at[level] -= 1
            self.involved[self.n_involved] = view >> 1
            self.n_involved += 1
            self.n_levels += self.n_marked_at[level] == 0
            if end == first and self.n_marked_at[level] > 0:
                self.explain(state, trail.reason[entry], entry, view ^ 1)
            elif not self.is_in_nogood[view]:
                nogoods.view_of[end], nogoods.value[end] = view, self.needed[entry]
                self.is_in_nogood[view] = True
                self.jump_level = level if end == first + 1 else self.jump_level
                end += 1
        for literal in range(first, end):
            self.is_in_nogood[nogoods.view_of[literal]] = False
        state.effort += 60 + trail.size - entry + 18 * self.n_involved
        return end

    def mark(self, entry: int, needed: float) -> None:
        if entry < 0 or self.trail.level_of[entry] == 0:
            return
        if not self.is_marked[entry]:
            self.is_marked[entry], self.needed[entry] = True, needed
            self.n_marked += 1
            self.n_marked_at[self.trail.level_of[entry]] += 1
        self.needed[entry] = max(self.needed[entry], needed)

    def explain(self, state: State, reason: int, end: int, bounded: int) -> None:
        """Mark the entries before `end` through which the reason bounds this view from above."""
        if reason >= 0:
            self.explain_row(state, reason, end, bounded)
            return
        if reason == CIRCLE:
            self.explain_circle(state)
            return
        trail, nogoods, nogood = self.trail, self.nogoods, NOGOOD - reason
        nogoods.life[nogood] = nogoods.full_life[nogood]
        for literal in range(nogoods.start[nogood], nogoods.start[nogood + 1]):
            if nogoods.view_of[literal] != bounded:
                entry, value = trail.latest[nogoods.view_of[literal]], nogoods.value[literal]
                while entry >= 0 and trail.old[entry] >= value:
                    entry = trail.previous[entry]
                self.mark(entry, value)
            state.effort += 5

    def explain_row(self, state: State, row: int, end: int, bounded: int) -> None:
        """Mark the bounds that explain the row. Its surplus lets some be weakened or left out."""
        trail, rows = self.trail, self.trail.rows
        surplus = -rows.side[row]
        for term in range(rows.row_start[row], rows.row_end[row]):
            view = rows.term_view[term]
            bound = 1 - self.needed[end] if view == bounded else trail.bound_before(view, end)
            surplus += rows.term_size[term] * bound
        for term in range(rows.row_start[row], rows.row_end[row]):
            view, size = rows.term_view[term], rows.term_size[term]
            entry = -1 if view == bounded else trail.entry_before(view, end)
            while entry >= 0 and trail.level_of[entry] > 0:
                rise = trail.new[entry] - trail.old[entry]
                spared = min(max(math.ceil(min(surplus / size, 1e15)) - 1, 0), rise)
                if self.is_marked[entry]:
                    spared = min(spared, trail.new[entry] - self.needed[entry])
                surplus -= size * spared
                if spared < rise:
                    self.mark(entry, trail.new[entry] - spared)
                    break
                entry = trail.previous[entry]
        state.effort += 6 + 4 * (rows.row_end[row] - rows.row_start[row])

    def explain_circle(self, state: State) -> None:
        """The bounds on the circle itself cancel out, so only its rows' other terms count."""
        trail, rows, entry = self.trail, self.trail.rows, self.trail.n_applied - 1
        last = trail.previous[entry]
        while entry != last:
            pusher, row = trail.pusher(state, entry), trail.reason[entry]
            for term in range(rows.row_start[row], rows.row_end[row]):
                view = rows.term_view[term]
                other = trail.entry_before(view, entry)
                if other >= 0 and other != pusher and view != trail.view_of[entry] ^ 1:
                    self.mark(other, trail.new[other])
            entry = pusher
