"""Moves: how plugins write them, and what they would change."""

from __future__ import annotations

import numpy as np

from lsframework.model.evaluation import TOLERANCE
from lsframework.native.window import natural_indices, segment, window
from lsframework.search.members import Members
from lsframework.search.point import read_only

NO_MOVE = -1


class Moves(Members):
    """A stack of moves. A move is a number that stands for a list of (variable, new value)."""

    def _allocate_moves(self) -> None:
        # Memory is touched only as far as it is used.
        self.move_capacity = min(2**20 + 4 * (self.n_entries + self.n_variables), 2**23)
        self._change_capacity = 2 * (self.move_capacity + self.n_variables)
        room = self._change_capacity + self.n_variables
        self._change_variable = np.empty(room, np.int32)
        self._change_value = np.empty(room)
        self._move_start = np.zeros(self.move_capacity + 1, np.int32)
        # A row for each member, in the numbers that it sees.
        owners = np.zeros((self._n_members, self.move_capacity), np.int16)
        self._move_owner, self._owner_seen, self._owners = owners[0], owners, read_only(owners)
        self._move_score = np.empty(self.move_capacity)
        self._draft_position = np.zeros(self.n_variables, np.int32)
        self._n_changes = 0
        self._draft_start = 0
        self._offering = 0
        self.n_moves = 0
        self.n_kept_moves = 0
        self._keeper = -1
        self._has_rival_keepers = False
        # Work in units of a nanosecond or two: a clock that repeats on any machine.
        # Uncompiled, a Python integer would take on the 32 bits of the first length added to it.
        self.effort: int = np.int64(0)  # type: ignore[assignment]

        self._pending_step = np.zeros(self.n_variables)
        self._pending_excess = np.zeros(self.n_rows)
        self._is_pending = np.zeros(self.n_rows, bool)
        self._affected_row = np.zeros(self.n_rows + 1, np.int32)
        self._violation_before = np.zeros(self.n_rows + 1)
        self._violation_after = np.zeros(self.n_rows + 1)

    def _count(self, effort: int) -> None:
        self.effort += effort

    @property
    def move_owner(self) -> np.ndarray:
        """The plugin that offered each move."""
        return self._owners[self._member]

    @natural_indices
    def add(self, variable: int, value: float) -> None:
        """Add a change to the move being written. A variable's last value counts."""
        self._check_change(variable, value)
        is_first = self._n_changes == self._draft_start
        position = -1 if is_first else self._draft_position[variable]
        is_repeated = self._draft_start <= position < self._n_changes
        if is_repeated and self._change_variable[position] == variable:
            self._change_value[position] = value
            if value == self._value[variable]:
                self._drop_change(position)
        elif value != self._value[variable]:
            self._draft_position[variable] = self._n_changes
            self._change_variable[self._n_changes] = variable
            self._change_value[self._n_changes] = value
            self._n_changes += 1

    def _drop_change(self, position: int) -> None:
        self._n_changes -= 1
        last = self._change_variable[self._n_changes]
        self._change_variable[position] = last
        self._change_value[position] = self._change_value[self._n_changes]
        self._draft_position[last] = position

    @natural_indices
    def offer(self) -> int:
        """Finish the move being written. Returns it, or NO_MOVE if it changes nothing."""
        move = self.n_moves
        is_full = move == self.move_capacity or self._n_changes > self._change_capacity
        if is_full or self._n_changes == self._draft_start:
            self.discard()
            return NO_MOVE
        self.effort += 2 + 2 * (self._n_changes - self._draft_start)
        self._move_owner[move] = self._offering
        for member in range(1, self._n_members):
            self._owner_seen[member, move] = self._number_seen[member, self._offering]
        self._move_score[move] = np.nan
        self._move_start[move + 1] = self._draft_start = self._n_changes
        self.n_moves = move + 1
        return move

    def propose(self, variable: int, value: float) -> int:
        """Offer a move of one variable: `add`, then `offer`."""
        self.add(variable, value)
        return self.offer()

    def jump_to(self, values: np.ndarray) -> int:
        """Offer the move that gives every variable its value in `values`, within its bounds."""
        if len(values) != self.n_variables:
            raise ValueError("jump_to() takes one value for each variable")
        for variable in range(self.n_variables):
            self.add(variable, self.clamp(variable, values[variable]))
        self.effort += 2 * self.n_variables
        return self.offer()

    def discard(self) -> None:
        """Forget the move being written."""
        self._n_changes = self._draft_start

    def drop_moves(self, first: int) -> None:
        """Forget move `first` and all later ones."""
        if first == NO_MOVE:
            return
        self.n_moves = first
        self.n_kept_moves = min(self.n_kept_moves, first)
        self._n_changes = self._draft_start = int(self._move_start[first])

    def keep_moves(self) -> None:
        """Keep all present moves beyond this step, until `drop_moves`."""
        self.n_kept_moves = self.n_moves
        self._has_rival_keepers |= self._keeper >= 0 and self._keeper != self._member
        self._keeper = self._member

    def moved_variables(self, move: int) -> np.ndarray:
        """The variables that the move changes, in the order in which they were added."""
        return segment(self._change_variable, self._move_start, move)

    def moved_values(self, move: int) -> np.ndarray:
        """Their new values."""
        return segment(self._change_value, self._move_start, move)

    @natural_indices
    def objective_delta(self, move: int) -> float:
        """The objective after the move, minus the objective now."""
        if move <= NO_MOVE:
            return 0.0
        start, end = self._move_start[move], self._move_start[move + 1]
        self.effort += 2 * (end - start)
        delta = self._objective_change(self._change_variable[start], self._change_value[start])
        if end - start == 2:
            delta += self._objective_delta_of_second(start)
        elif end - start > 2:
            delta += self._objective_delta_after_first(start, end)
        return delta if abs(delta) > self.objective_tolerance else 0.0

    @natural_indices
    def _step_of(self, change: int) -> float:
        return self._change_value[change] - self._value[self._change_variable[change]]

    @natural_indices
    def _objective_delta_of_second(self, start: int) -> float:
        first, second = self._change_variable[start], self._change_variable[start + 1]
        coupling = self._pair(first, second) * self._step_of(start) * self._step_of(start + 1)
        return self._objective_change(second, self._change_value[start + 1]) + coupling

    @natural_indices
    def _objective_delta_after_first(self, start: int, end: int) -> float:
        variables, step = self._change_variable, self._pending_step
        step[variables[start]] = self._change_value[start] - self._value[variables[start]]
        delta = 0.0
        for change in range(start + 1, end):
            variable, value = variables[change], self._change_value[change]
            neighbors = self.neighbors_of(variable)
            coupling = 0.0
            self.effort += min(change - start, len(neighbors))
            if change - start < len(neighbors):
                for earlier in range(start, change):
                    coupling += self._pair(variables[earlier], variable) * step[variables[earlier]]
            else:
                pairs = self.pairs_of(variable)
                for index in range(len(neighbors)):
                    coupling += pairs[index] * step[neighbors[index]]
            step[variable] = value - self._value[variable]
            delta += self._objective_change(variable, value) + coupling * step[variable]
        for change in range(start, end):
            step[variables[change]] = 0.0
        return delta

    def violations(self, move: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The move's rows that are violated before or after it, and their violations at both times.

        The arrays hold until the next call.
        """
        count = self._list_move_violations(move) if self.n_rows and move > NO_MOVE else 0
        return (
            window(self._affected_row, 0, count),
            window(self._violation_before, 0, count),
            window(self._violation_after, 0, count),
        )

    @natural_indices
    def _list_move_violations(self, move: int) -> int:
        start, end = self._move_start[move], self._move_start[move + 1]
        is_linear = self._is_linear_column[self._change_variable[start]]
        for change in range(start, end):
            self.effort += 6 + 2 * len(self.rows_of(self._change_variable[change]))
        if end - start == 1:
            return self._list_single_violations(start, is_linear)
        if (
            end - start == 2
            and is_linear
            and self._is_linear_column[self._change_variable[end - 1]]
        ):
            return self._list_linear_pair_violations(start)
        return self._list_violations(start, end)

    @natural_indices
    def _list_single_violations(self, change: int, is_linear: bool) -> int:
        variable, value = self._change_variable[change], self._change_value[change]
        step, total = value - self._value[variable], value + self._value[variable]
        count = 0
        for entry in self.entries_of_variable(variable):
            slope = self._entry_slope[entry]
            if not is_linear:
                slope += self.entry_square[entry] * total
            count = self._note_violation(count, self.entry_row[entry], step * slope)
        return count

    @natural_indices
    def _list_linear_pair_violations(self, start: int) -> int:
        """Merges the two columns, which are sorted by row."""
        first, second = self._change_variable[start], self._change_variable[start + 1]
        first_step, second_step = self._step_of(start), self._step_of(start + 1)
        other, other_end = self._column_start[second], self._column_start[second + 1]
        count = 0
        for entry in self.entries_of_variable(first):
            row, change = self.entry_row[entry], first_step * self._entry_slope[entry]
            while other < other_end and self.entry_row[other] <= row:
                other_change = second_step * self._entry_slope[other]
                if self.entry_row[other] == row:
                    change += other_change
                else:
                    count = self._note_violation(count, self.entry_row[other], other_change)
                other += 1
            count = self._note_violation(count, row, change)
        for entry in range(other, other_end):
            change = second_step * self._entry_slope[entry]
            count = self._note_violation(count, self.entry_row[entry], change)
        return count

    @natural_indices
    def _list_violations(self, start: int, end: int) -> int:
        n_rows = self._sum_row_changes(start, end)
        count = 0
        for index in range(n_rows):
            row = self._affected_row[index]
            self._is_pending[row] = False
            count = self._note_violation(count, row, self._pending_excess[row])
            self._pending_excess[row] = 0.0
        return count

    @natural_indices
    def _note_violation(self, count: int, row: int, change: float) -> int:
        excess, factor = self._excess[row], self._shortfall_factor[row]
        before = max(excess, excess * factor)
        after = max(excess + change, (excess + change) * factor)
        if max(before, after) <= TOLERANCE:
            return count
        self._affected_row[count] = row
        self._violation_before[count] = before if before > TOLERANCE else 0.0
        self._violation_after[count] = after if after > TOLERANCE else 0.0
        return count + 1

    @natural_indices
    def _sum_row_changes(self, start: int, end: int) -> int:
        n_rows = 0
        for change in range(start, end):
            variable, value = self._change_variable[change], self._change_value[change]
            step = value - self._value[variable]
            is_linear = self._is_linear_column[variable]
            for entry in self.entries_of_variable(variable):
                row = self.entry_row[entry]
                self._affected_row[n_rows] = row
                n_rows += int(not self._is_pending[row])
                self._is_pending[row] = True
                if is_linear:
                    self._pending_excess[row] += step * self._entry_slope[entry]
                else:
                    coupling = self._row_coupling(entry) if change > start else 0.0
                    self._pending_excess[row] += self._excess_change(entry, value) + step * coupling
            self._pending_step[variable] = step
        for change in range(start, end):
            self._pending_step[self._change_variable[change]] = 0.0
        return n_rows

    @natural_indices
    def _row_coupling(self, entry: int) -> float:
        neighbors, pairs = self.entry_neighbors_of(entry), self.entry_pairs_of(entry)
        coupling = 0.0
        for index in range(len(neighbors)):
            coupling += pairs[index] * self._pending_step[self.entry_variable[neighbors[index]]]
        return coupling
