"""A tree search that propagates bounds, learns from its conflicts and restarts often."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import Record, State
from lsframework_strategies.propagation.bound_trail import DECISION, NO_CONFLICT, NOGOOD, BoundTrail
from lsframework_strategies.propagation.conflicts import ConflictAnalysis
from lsframework_strategies.propagation.nogoods import Nogoods

GOING, SOLVED, EXHAUSTED, OUT_OF_ROOM = range(4)
# A nogood over at most so many decision levels outlives so many prunings. Any other outlives one.
_FEW_LEVELS, _LONGEST_LIFE = 3, 8
_SOME_LEVELS, _SHORT_LIFE = 7, 2
# The conflicts before the first pruning. Then they are so many, plus so many times √(all so far).
_FIRST_PRUNING, _PRUNING_INTERVAL, _PRUNING_GROWTH = 2000, 1000, 10
# Nogoods that fill this share of their room force a restart and a pruning.
_CROWDED = 0.5
# The fewest conflicts between two restarts.
_RESTART_UNIT = 50
# Until the first solution, so many of every so many restarts branch on variables, the rest on rows.
_VARIABLE_RESTARTS, _RESTART_PERIOD = 3, 16
# The most rows that one decision compares.
_MOST_COMPARED = 2000
# The list `order` is compacted at so many places for each variable, and so many besides.
_PLACES_PER_VARIABLE, _PLACES_BESIDES = 3, 1000


def restart_interval(n_restarts: int) -> int:
    """The conflicts from the k-th restart to the next: 50 · √(the largest power of 2 dividing k).

    The powers are 1, 2, 1, 4, 1, 2, 1, 8 and so on. As in Luby's sequence, long runs are rare.
    """
    return int(_RESTART_UNIT * math.sqrt(n_restarts & -n_restarts))


class LearningSearch(Record):
    """It branches on the binary that was last in a conflict, then on the non-binary variables with
    a cost, then on the others.

    `order` lists the variables by rising priority. One that moves to its end leaves a stale copy.
    """

    def __init__(self, state: State) -> None:
        self.trail = BoundTrail(state)
        self.rows = self.trail.rows
        self.nogoods = Nogoods(state)
        self.analysis = ConflictAnalysis(state, self.trail, self.nogoods)
        self.order = np.zeros(_PLACES_PER_VARIABLE * state.n_variables + _PLACES_BESIDES, np.int32)
        self.position = np.zeros(state.n_variables, np.int32)
        self.order_end = self.first_binary = 0
        #: No variable after this position is undecided.
        self.cursor = 0
        self.preferred = np.zeros(state.n_variables)
        self.has_objective = False
        self.limit = 0.0
        self.n_conflicts = self.next_restart = self.next_pruning = self.n_restarts = 0

    def load(self, state: State, variables: np.ndarray, has_objective: bool) -> None:
        """Search over these variables, with the state's values preferred."""
        trail, rows = self.trail, self.rows
        trail.clear_queue()
        trail.forget()
        self.nogoods.prune(_LONGEST_LIFE + 1)
        rows.clear()
        for variable in variables:
            self.preferred[rows.n_variables] = np.rint(state.value[variable])
            rows.open(state, variable)
        rows.build(state, has_objective)
        for row in rows.rows[: rows.n_rows]:
            trail.enqueue(row)
        self.order_end = 0
        for rank in range(3):
            self.first_binary = self.order_end
            for index in range(rows.n_variables):
                is_binary = rows.bound[2 * index] + rows.bound[2 * index + 1] >= -1
                if rank == (2 if is_binary else int(rows.cost[rows.variables[index]] != 0)):
                    self.shuffle_in(state, index)
        self.cursor, self.has_objective, self.limit = (
            self.order_end - 1,
            has_objective,
            state.objective,
        )
        self.n_restarts = 0
        self.next_restart = self.n_conflicts + _RESTART_UNIT
        self.next_pruning = self.n_conflicts + _FIRST_PRUNING

    def shuffle_in(self, state: State, index: int) -> None:
        other = self.first_binary + state.random_below(self.order_end - self.first_binary + 1)
        if other < self.order_end:
            self.place(self.order[other], self.order_end)
        self.place(index, other)
        self.order_end += 1

    def place(self, index: int, position: int) -> None:
        self.order[position], self.position[index] = index, position

    def demand(self, limit: float) -> bool:
        """Look only for objectives up to this limit. False if the objective cannot change."""
        rows = self.rows
        if limit < self.limit:
            self.backjump(0)
            for row in range(rows.objective_row, rows.objective_row + 2):
                if rows.is_listed[row]:
                    rows.side[row] += limit - self.limit
                    rows.slack[row] += limit - self.limit
                    self.trail.enqueue(row)
            self.limit = limit
        return rows.is_listed[rows.objective_row]

    def advance(self, state: State) -> int:
        """Propagate, and then learn, restart or decide."""
        trail, conflict = self.trail, NO_CONFLICT
        while conflict == NO_CONFLICT and not trail.is_full():
            if trail.n_applied < trail.size:
                view, conflict = trail.view_of[trail.n_applied], trail.apply_next(state)
                if conflict == NO_CONFLICT:
                    conflict = self.nogoods.propagate(state, trail, view)
            elif trail.queue_first != trail.queue_end:
                conflict = trail.scan_next_row(state)
            else:
                break
        if conflict != NO_CONFLICT:
            return self.learn(state, conflict)
        if trail.is_full():
            return OUT_OF_ROOM
        if trail.level == 0:
            trail.forget()
            if self.n_conflicts >= self.next_pruning or self.nogoods.fullness() > _CROWDED:
                self.nogoods.prune(1)
                growth = _PRUNING_GROWTH * int(math.sqrt(self.n_conflicts))
                self.next_pruning = self.n_conflicts + _PRUNING_INTERVAL + growth
                return GOING
        elif self.n_conflicts >= self.next_restart or self.nogoods.fullness() > _CROWDED:
            self.n_restarts += 1
            self.next_restart = self.n_conflicts + restart_interval(self.n_restarts)
            self.backjump(0)
            return GOING
        is_on_rows = self.n_restarts % _RESTART_PERIOD >= _VARIABLE_RESTARTS
        if not self.has_objective and is_on_rows and self.fill_tightest_row(state):
            return GOING
        return self.decide(state)

    def fill_tightest_row(self, state: State) -> bool:
        """Raise a variable in the equality that has the fewest ways left to reach its side."""
        rows, bound, tightest, fewest = self.rows, self.rows.bound, -1, math.inf
        first = state.random_below(max(rows.n_rows - _MOST_COMPARED, 0) + 1)
        for row in rows.rows[first : min(first + _MOST_COMPARED, rows.n_rows)]:
            if row & 1 and 0 < rows.reach[row] <= rows.slack[row] < fewest * rows.reach[row]:
                tightest, fewest = row, rows.slack[row] / rows.reach[row]
        state.effort += 2 * min(_MOST_COMPARED, rows.n_rows)
        if tightest < 0:
            return False
        chosen, priority = -1, -1
        for view in rows.term_view[rows.row_start[tightest] : rows.row_end[tightest]]:
            if bound[view] < -bound[view ^ 1] and self.position[view >> 1] > priority:
                chosen, priority = view ^ 1, self.position[view >> 1]
        if chosen >= 0:
            self.trail.level += 1
            self.trail.raise_bound(chosen, bound[chosen] + 1, DECISION)
        return chosen >= 0

    def decide(self, state: State) -> int:
        bound, trail = self.rows.bound, self.trail
        while self.cursor >= 0:
            index = self.order[self.cursor]
            lower, upper = bound[2 * index], -bound[2 * index + 1]
            if lower < upper:
                cost = self.rows.cost[self.rows.variables[index]] * self.has_objective
                wanted = self.preferred[index]
                if cost != 0 and self.cursor < self.first_binary:
                    wanted = np.floor((lower + upper) / 2) + (cost < 0)
                trail.level += 1
                if wanted > lower and not (cost > 0 and wanted < upper):
                    trail.raise_bound(2 * index, min(wanted, upper), DECISION)
                else:
                    trail.raise_bound(2 * index + 1, -max(wanted, lower), DECISION)
                return GOING
            self.cursor -= 1
            state.effort += 2
        for index in range(self.rows.n_variables):
            self.preferred[index] = bound[2 * index]
        return SOLVED

    def learn(self, state: State, conflict: int) -> int:
        nogoods, analysis = self.nogoods, self.analysis
        if nogoods.fullness() >= 1:
            return OUT_OF_ROOM
        first, end = nogoods.start[nogoods.count], analysis.analyse(state, conflict)
        if end == first:
            return EXHAUSTED
        self.n_conflicts += 1
        self.backjump(analysis.jump_level)
        self.trail.raise_bound(
            nogoods.view_of[first] ^ 1, 1 - nogoods.value[first], NOGOOD - nogoods.count
        )
        if end > first + 1:
            life = _SHORT_LIFE if analysis.n_levels <= _SOME_LEVELS else 1
            nogoods.add(end, _LONGEST_LIFE if analysis.n_levels <= _FEW_LEVELS else life)
        for count in range(analysis.n_involved, 0, -1):
            self.promote(analysis.involved[count - 1])
        return GOING

    def promote(self, index: int) -> None:
        if self.position[index] < self.first_binary:
            return
        n_places = _PLACES_PER_VARIABLE * self.rows.n_variables + _PLACES_BESIDES
        if self.order_end == min(len(self.order), n_places):
            end, self.order_end = self.order_end, self.first_binary
            for position in range(self.first_binary, end):
                if self.position[self.order[position]] == position:
                    self.place(self.order[position], self.order_end)
                    self.order_end += 1
        self.place(index, self.order_end)
        self.cursor = self.order_end
        self.order_end += 1

    def backjump(self, level: int) -> None:
        trail, bound = self.trail, self.rows.bound
        if trail.level > level:
            trail.clear_queue()
        while trail.size > 0 and trail.level_of[trail.size - 1] > level:
            index = trail.view_of[trail.size - 1] >> 1
            if not self.has_objective and bound[2 * index] == -bound[2 * index + 1]:
                self.preferred[index] = bound[2 * index]
            trail.undo_last()
            self.cursor = max(self.cursor, self.position[index])
        trail.level = level
