"""The Optimization mode's pool, kept from step to step so that a step's cost is local.

When a variable's surroundings change, its moves are listed again on top of the stack of moves.
Its old ones stay behind, outdated, until a draw meets them or the pool is rebuilt.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State, natural_indices
from lsframework_strategies.bms.sample import Sample

# With more slots than this for each entry and variable, the first pool is sampled, not listed.
_AFFORDABLE_SLOTS = 200
# The first guess of a refresh's work is the number of entries divided by this.
_FIRST_COST_DIVISOR = 100
# The weights of the old estimate of that work, and of the latest refresh.
_OLD_COST_WEIGHT, _NEW_COST_WEIGHT = 0.9, 0.1
# The pool needs room on the stack of moves: so many places for each of its moves, so many for each
# variable, and so many besides. It is rebuilt when outdated moves have filled that room.
_ROOM_PER_MOVE, _ROOM_PER_VARIABLE, _ROOM_BESIDES = 3, 2, 2000
# Listing gives up when it has filled this share of the stack.
_FULLEST_STACK = 0.75
# The operators are asked about this many variables at a time.
_BATCH = 128


@natural_indices
class KeptPool(Record):
    """The moves that local operators offer for all variables."""

    def __init__(self, state: State, operators: np.ndarray) -> None:
        count = state.n_variables
        self.operators = operators
        self.size = 0
        # The work of a refresh. The first guess makes a large model begin by sampling.
        self.cost = state.n_entries / _FIRST_COST_DIVISOR
        self.was_skipped = True
        self.is_valid = False
        self.stack_top = 0
        self.stack_limit = 0
        self.moves = np.empty(state.move_capacity, np.int32)
        self.n_listed = 0
        self.source = np.empty(state.move_capacity, np.int32)
        # One more source than there are variables, for moves that last one step.
        self.first_move, self.n_moves = np.zeros((2, count + 1), np.int32)

        # For each operator, the range of its moves for a batch that the pool has yet to take.
        self.next_move, self.end = np.zeros((2, len(operators)), np.int64)

        self.changed = np.zeros(count, np.int32)
        self.n_changed = 0
        self.listed_value = np.full(count, np.nan)
        self.stale = np.zeros(count + 1, np.int32)
        self.n_stale = 0
        self.n_refreshes = 0
        self.is_stale = np.zeros(count, bool)
        self.row_stale_in = np.zeros(state.n_rows, np.int64)
        self.has_equalities = bool(state.is_equality.any())
        pair_slots = np.square(state.row_length[state.is_equality].astype(float)).sum()
        if pair_slots > _AFFORDABLE_SLOTS * (state.n_entries + count):
            self.cost = np.inf

    def note(self, state: State, move: int) -> None:
        for variable in state.moved_variables(move):
            if np.isnan(self.listed_value[variable]):
                self.listed_value[variable] = state.value[variable]
                self.changed[self.n_changed] = variable
                self.n_changed += 1

    def skip_step(self) -> None:
        self.was_skipped = True

    def refresh(self, state: State) -> None:
        """Bring the pool up to date. A usual step also sets cost ← 0.9 · cost + 0.1 · its work."""
        must_rebuild = not self.is_valid or state.n_kept_moves != self.stack_top
        must_rebuild |= state.n_moves > self.stack_limit
        self.n_stale = 0
        is_local = not must_rebuild and self.find_stale(state)
        for index in range(self.n_stale):
            self.is_stale[self.stale[index]] = False
            self.outdate(self.stale[index], state.n_moves)
        if not is_local:
            self.clear(state)
        for variable in self.changed[: self.n_changed]:
            self.listed_value[variable] = np.nan
        self.n_changed = 0

        first = state.n_moves
        self.is_valid = self.list_stale(state)
        state.effort += 2 * self.n_stale * len(self.operators) + state.n_moves - first
        if first == 0:
            room = _ROOM_PER_MOVE * state.n_moves + _ROOM_PER_VARIABLE * state.n_variables
            self.stack_limit = min(room + _ROOM_BESIDES, state.move_capacity // 2)
        if not self.is_valid or _ROOM_PER_MOVE * self.size > state.move_capacity:
            self.cost = np.inf
        elif self.was_skipped:
            self.cost = 0.0
        elif not must_rebuild:
            work = self.n_stale * len(self.operators) + state.n_moves - first
            average = _OLD_COST_WEIGHT * self.cost + _NEW_COST_WEIGHT * work
            self.cost = work if np.isinf(self.cost) else average
        self.was_skipped = False

    def clear(self, state: State) -> None:
        state.drop_moves(0)
        self.size = self.n_listed = 0
        self.n_stale = state.n_variables
        stale, first_move, n_moves = self.stale, self.first_move, self.n_moves
        for source in range(len(stale)):
            stale[source], first_move[source], n_moves[source] = source, 0, 0

    def find_stale(self, state: State) -> bool:
        """List the variables whose surroundings changed, unless that is most of them."""
        self.n_refreshes += 1
        for variable in self.changed[: self.n_changed]:
            if state.value[variable] == self.listed_value[variable]:
                continue
            if 2 * (self.n_stale + len(state.neighbors_of(variable))) > state.n_variables:
                return False
            self.mark(variable)
            state.effort += 2 * len(state.neighbors_of(variable))
            for row in state.rows_of(variable):
                self.mark_row(state, row)
            for neighbor in state.neighbors_of(variable):
                self.mark(neighbor)
                if self.has_equalities:
                    for row in state.rows_of(neighbor):
                        if state.is_equality[row]:
                            self.mark_row(state, row)
        return 2 * self.n_stale <= state.n_variables

    def mark(self, variable: int) -> None:
        self.stale[self.n_stale] = variable
        self.n_stale += int(not self.is_stale[variable])
        self.is_stale[variable] = True

    def mark_row(self, state: State, row: int) -> None:
        if self.row_stale_in[row] != self.n_refreshes:
            self.row_stale_in[row] = self.n_refreshes
            state.effort += 2 + state.row_length[row]
            for variable in state.variables_of(row):
                self.mark(variable)

    def list_stale(self, state: State) -> bool:
        """List the stale variables' moves. False if room or time ran out first."""
        for start in range(0, self.n_stale, _BATCH):
            if not self.list_batch(state, self.stale[start : min(start + _BATCH, self.n_stale)]):
                return False
        return True

    def list_batch(self, state: State, variables: np.ndarray) -> bool:
        """Each operator lists for all variables. The pool takes the moves variable by variable."""
        most_moves = int(_FULLEST_STACK * state.move_capacity)
        first, next_move, end, places = state.n_moves, self.next_move, self.end, self.stale
        for index in range(len(self.operators)):
            next_move[index] = state.n_moves
            places = state.moves_for_variables(self.operators[index], variables)
            end[index] = state.n_moves
        last_place = -1
        for n_moves in range(first, state.n_moves):
            earliest, place = 0, len(variables)
            for index in range(len(end)):
                if next_move[index] < end[index] and places[next_move[index]] < place:
                    earliest, place = index, places[next_move[index]]
            if n_moves > most_moves and place != last_place:
                return False
            self.append(variables[place], next_move[earliest])
            next_move[earliest], last_place = next_move[earliest] + 1, place
        return state.n_moves <= most_moves and not state.out_of_time()

    def append(self, source: int, move: int) -> None:
        self.source[move], self.moves[self.n_listed] = source, move
        self.n_moves[source] += 1
        self.n_listed += 1
        self.size += 1

    def outdate(self, source: int, first: int) -> None:
        self.size -= self.n_moves[source]
        self.first_move[source], self.n_moves[source] = first, 0

    def add_for_this_step(self, state: State, first: int) -> None:
        self.outdate(state.n_variables, first)
        for move in range(first, state.n_moves):
            self.append(state.n_variables, move)
        state.keep_moves()
        self.stack_top = state.n_moves

    def is_current(self, move: int) -> bool:
        return move >= self.first_move[self.source[move]]

    def draw(self, state: State, sample: Sample) -> None:
        takes_all = self.size <= sample.limit
        if self.n_listed > (self.size if takes_all else 2 * self.size):
            self.remove_outdated()
        sample.size = 0
        state.effort += 3 * min(self.size, sample.limit)
        start = 0
        while start < self.n_listed and not sample.is_full():
            end = min(start + sample.limit - sample.size, self.n_listed)
            if not takes_all:
                self.shuffle(state, start, end)
            n_taken = sample.size
            for index in range(start, end):
                sample.moves[sample.size] = self.moves[index]
                sample.size += int(self.is_current(self.moves[index]))
            sample.drop_tabu(state, n_taken)
            start = end

    def shuffle(self, state: State, start: int, end: int) -> None:
        """Put a uniform choice of the moves from `start` on into the places up to `end`."""
        for position in range(start, end):
            other = position + state.random_below(self.n_listed - position)
            self.moves[position], self.moves[other] = self.moves[other], self.moves[position]

    def remove_outdated(self) -> None:
        n_current = 0
        for move in self.moves[: self.n_listed]:
            self.moves[n_current] = move
            n_current += int(self.is_current(move))
        self.n_listed = n_current
