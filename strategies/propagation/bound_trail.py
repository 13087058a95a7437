"""Bounds that decisions and their consequences have raised, in order, with the reason for each."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State
from lsframework_strategies.propagation.signed_rows import SignedRows

#: A reason is a row, this, or a nogood n as `NOGOOD - n`. A conflict is a reason too.
DECISION = NO_CONFLICT = -1
NOGOOD = -3
#: The conflict that the last applied entry lies on a circle of rows that raise each other for ever.
CIRCLE = -2
# The trail has so many entries for each variable, and so many besides.
_ENTRIES_PER_VARIABLE, _ENTRIES_BESIDES = 4, 100_000
# A circle is looked for when a bound rises again so often within a level, and then at this period.
_FIRST_SUSPECT_REPEAT, _SUSPECT_PERIOD = 2, 4


class BoundTrail(Record):
    def __init__(self, state: State) -> None:
        self.rows = rows = SignedRows(state)
        self.bound = rows.bound
        capacity = _ENTRIES_PER_VARIABLE * state.n_variables + _ENTRIES_BESIDES
        self.view_of, self.reason, self.level_of, self.previous = np.zeros((4, capacity), np.int32)
        self.old, self.new = np.zeros((2, capacity))
        #: How often the entry's view had risen before within its level.
        self.repeats = np.zeros(capacity, np.int32)
        self.latest = np.full(2 * state.n_variables, -1, np.int32)
        #: The rows' slack accounts for the entries before `n_applied`.
        self.size = self.n_applied = self.level = 0
        self.queue = np.zeros(len(rows.slack) + 1, np.int32)
        self.is_queued = np.zeros(len(rows.slack), bool)
        self.queue_first = self.queue_end = 0

    def is_full(self) -> bool:
        """A circle of rows that raise each other's bounds in small steps can fill it."""
        return self.size + 2 * self.rows.n_variables >= len(self.view_of)

    def raise_bound(self, view: int, value: float, reason: int) -> None:
        entry = self.size
        self.view_of[entry], self.reason[entry], self.level_of[entry] = view, reason, self.level
        self.old[entry], self.new[entry] = self.bound[view], value
        self.previous[entry] = previous = self.latest[view]
        is_repeat = previous >= 0 and self.level_of[previous] == self.level
        self.repeats[entry] = self.repeats[previous] + 1 if is_repeat else 0
        self.latest[view] = entry
        self.bound[view] = value
        self.size += 1

    def enqueue(self, row: int) -> None:
        if not self.is_queued[row]:
            self.is_queued[row], self.queue[self.queue_end] = True, row
            self.queue_end = self.queue_end + 1 if self.queue_end + 1 < len(self.queue) else 0

    def dequeue(self) -> int:
        row = self.queue[self.queue_first]
        self.queue_first = self.queue_first + 1 if self.queue_first + 1 < len(self.queue) else 0
        self.is_queued[row] = False
        return row

    def apply_next(self, state: State) -> int:
        """Take the next entry from its rows' slack. Returns a conflict, if it meets one."""
        rows, view, conflict = self.rows, self.view_of[self.n_applied], NO_CONFLICT
        rise = self.new[self.n_applied] - self.old[self.n_applied]
        self.n_applied += 1
        for use in range(rows.view_start[view], rows.view_start[view + 1]):
            row = rows.use_row[use]
            rows.slack[row] = slack = rows.slack[row] - rise * rows.use_size[use]
            if slack < rows.reach[row]:
                self.enqueue(row)
                if slack < 0 and not 0 <= conflict < rows.objective_row:
                    conflict = row
        state.effort += 15 + 3 * (rows.view_start[view + 1] - rows.view_start[view])
        is_suspect = self.repeats[self.n_applied - 1] % _SUSPECT_PERIOD == _FIRST_SUSPECT_REPEAT
        return CIRCLE if is_suspect and self.closes_circle(state, self.n_applied - 1) else conflict

    def pusher(self, state: State, entry: int) -> int:
        """The latest entry that the reason passes on to this one step for step, or -1."""
        rows, row, pusher, size, own_size = self.rows, self.reason[entry], -1, 0.0, 0.0
        if row < 0:
            return -1
        for term in range(rows.row_start[row], rows.row_end[row]):
            view = rows.term_view[term]
            earlier = self.entry_before(view, entry)
            if view == self.view_of[entry] ^ 1:
                own_size = rows.term_size[term]
            elif earlier > pusher:
                pusher, size = earlier, rows.term_size[term]
        state.effort += 3 * (rows.row_end[row] - rows.row_start[row])
        return pusher if size == own_size else -1

    def closes_circle(self, state: State, entry: int) -> bool:
        link = self.pusher(state, entry)
        while link > self.previous[entry]:
            link = self.pusher(state, link)
        return link >= 0 and link == self.previous[entry]

    def scan_next_row(self, state: State) -> int:
        """Bound the views of a queued row by its slack. Returns a conflict, if it is one."""
        rows, row = self.rows, self.dequeue()
        slack = rows.slack[row]
        if slack < 0:
            return row
        for term in range(rows.row_start[row], rows.row_end[row]):
            view, size = rows.term_view[term], rows.term_size[term]
            if size * (-self.bound[view ^ 1] - self.bound[view]) > slack:
                value = -self.bound[view] - np.floor(slack / size)
                if value > self.bound[view ^ 1]:
                    self.raise_bound(view ^ 1, value, row)
        state.effort += 5 + rows.row_end[row] - rows.row_start[row]
        return NO_CONFLICT

    def undo_last(self) -> int:
        """Returns the view whose bound fell back."""
        self.size -= 1
        rows, entry = self.rows, self.size
        view, rise = self.view_of[entry], self.new[entry] - self.old[entry]
        self.bound[view], self.latest[view] = self.old[entry], self.previous[entry]
        if entry < self.n_applied:
            self.n_applied = entry
            for use in range(rows.view_start[view], rows.view_start[view + 1]):
                rows.slack[rows.use_row[use]] += rise * rows.use_size[use]
        return view

    def clear_queue(self) -> None:
        while self.queue_first != self.queue_end:
            self.dequeue()

    def forget(self) -> None:
        """Let the bounds stand as given, without a reason."""
        for view in self.view_of[: self.size]:
            self.latest[view] = -1
        self.size = self.n_applied = self.level = 0

    def entry_before(self, view: int, end: int) -> int:
        entry = self.latest[view]
        while entry >= end:
            entry = self.previous[entry]
        return entry

    def bound_before(self, view: int, end: int) -> float:
        entry, bound = self.latest[view], self.bound[view]
        while entry >= end:
            entry, bound = self.previous[entry], self.old[entry]
        return bound
