"""A plugin's own copy of the point, on which it tries changes and takes them back."""

from __future__ import annotations

import numpy as np

from lsframework.search.point import Point, read_only
from lsframework.search.state import State

#: At least this many changes can be undone, and as many more as the model has variables.
UNDO_DEPTH = 2**16
# A number that shrinks by this factor at once has lost half its digits, so its sums are recomputed.
_CANCELLATION = 1e8


class OwnPoint(Point):
    """A point that only its plugin moves, with the same running sums as the state's.

    Create it in `setup`. It starts at the state's point, and all its work counts as effort. A
    subclass can keep more sums current by extending `assign` and `after_row_change`.
    """

    def __init__(self, state: State, cost: np.ndarray | None = None) -> None:
        """With `cost`, the objective is the state's present one plus `cost @ (value - start)`."""
        if not isinstance(state, State):
            raise TypeError(f"OwnPoint takes the state, not a {type(state).__name__}")
        self.state = state
        vars(self).update({name: getattr(state, name) for name in state._structure_names})
        self._start_at(state.value)
        if state.is_linear.all():
            # These slopes never change, and are the largest array of a large model.
            self._entry_slope, self.entry_slope = state._entry_slope, state.entry_slope
        self._copy_sums(state)
        if cost is not None:
            self._linearize(np.array(cost, np.float64))
        # A ring of the latest changes. A mark is a count of changes.
        capacity = 2 ** (UNDO_DEPTH + self.n_variables - 1).bit_length()
        self._undo_variable = np.zeros(capacity, np.int32)
        self._undo_value = np.zeros(capacity)
        self._n_changes = self._most_changes = 0
        # All variables that differ from the state as it was after `_n_seen` assignments, and more.
        self._touched = np.zeros(self.n_variables, np.int32)
        self._is_touched = np.zeros(self.n_variables, bool)
        self._n_touched = 0
        self._n_seen = state._n_assigned
        self._has_cancelled_row = False

    def _copy_sums(self, state: State) -> None:
        self._slope[:], self._entry_slope[:] = state.slope, state.entry_slope
        self._excess[:] = state.excess
        self.objective, self.total_violation = state.objective, state.total_violation
        self.n_violated = count = state.n_violated
        self._violated[:count] = np.sort(state.violated_rows())
        self._violated_position[self._violated[:count]] = np.arange(count)

    def _linearize(self, cost: np.ndarray) -> None:
        if cost.shape != (self.n_variables,) or not np.isfinite(cost).all():
            raise ValueError("OwnPoint takes one finite cost for each variable")
        self.linear, self.square = read_only(cost), read_only(np.zeros_like(cost))
        self._neighbor_start = read_only(np.zeros_like(self._neighbor_start))
        self._neighbor, self._pair_matrix = self._neighbor[:0], self._pair_matrix[:0]
        self._is_dense = False
        self._is_exact &= not cost.any() or np.array_equal(cost, self.state.linear)
        self._slope[:] = cost
        self._constant = self.objective - float(cost @ self._value)

    def assign(self, variable: int, value: float) -> None:
        """Give the variable this value. `undo`, `follow` and `move_to` call this as well."""
        self._check_change(variable, value)
        old, old_objective = self._value[variable], self.objective
        if value == old:
            return
        position = self._n_changes & (len(self._undo_value) - 1)
        self._undo_variable[position], self._undo_value[position] = variable, old
        self._n_changes += 1
        self._touch(variable)
        self._assign(variable, value)
        first, end = self._column_start[variable], self._column_start[variable + 1]
        n_products = self._product_start[end] - self._product_start[first]
        self.state.effort += 10 + end - first + n_products + len(self.neighbors_of(variable)) // 6
        if not self._is_exact:
            has_cancelled = _cancels(old, value, 1.0)
            has_cancelled |= _cancels(old_objective, self.objective, self._objective_unit)
            self._limit_drift(variable, has_cancelled)

    def after_row_change(self, row: int, before: float, after: float) -> None:
        """Called when a row's excess has changed, while the other sums are half updated."""

    def mark(self) -> int:
        """A number for the present point, which holds until `undo` goes back beyond it."""
        return self._n_changes

    def undo(self, mark: int) -> None:
        """Take back all changes since the mark."""
        capacity = len(self._undo_value)
        self._most_changes = max(self._most_changes, self._n_changes)
        if not 0 <= mark <= self._n_changes:
            raise ValueError("undo() takes a result of mark() that no earlier undo() has passed")
        if mark < self._most_changes - capacity:
            raise ValueError("undo() cannot go back so far; store the values, and use move_to()")
        for change in range(self._n_changes - 1, mark - 1, -1):
            position = change & (capacity - 1)
            # The reversal is recorded over the change that it reverses.
            self._n_changes = change
            self.assign(self._undo_variable[position], self._undo_value[position])
        self._n_changes = mark

    def follow(self) -> None:
        """Go to the state's current point, in time that depends on what either has changed."""
        self._catch_up()
        for index in range(self._n_touched):
            variable = self._touched[index]
            self.assign(variable, self.state.value[variable])
            self._is_touched[variable] = False
        self._n_touched = 0

    def move_to(self, values: np.ndarray) -> None:
        """Give every variable its value in `values`, within its bounds."""
        if len(values) != self.n_variables:
            raise ValueError("move_to() takes one value for each variable")
        for variable in range(self.n_variables):
            if values[variable] != self._value[variable]:
                self.assign(variable, self.clamp(variable, values[variable]))
        self.state.effort += self.n_variables

    def offer(self) -> int:
        """Offer the move from the state's point to this one. NO_MOVE if they are the same."""
        self._catch_up()
        n_differing = 0
        for index in range(self._n_touched):
            variable = self._touched[index]
            self._is_touched[variable] = self._value[variable] != self.state.value[variable]
            if self._is_touched[variable]:
                self.state.add(variable, self._value[variable])
                self._touched[n_differing] = variable
                n_differing += 1
        self._n_touched = n_differing
        return self.state.offer()

    def _count(self, effort: int) -> None:
        self.state.effort += effort

    def _catch_up(self) -> None:
        """Touch the variables that the state has changed since the last time."""
        ring, n_assigned = self.state._assigned, self.state._n_assigned
        if n_assigned - self._n_seen <= len(ring):
            for change in range(self._n_seen, n_assigned):
                self._touch(ring[change & (len(ring) - 1)])
        else:
            for variable in range(self.n_variables):
                if self._value[variable] != self.state.value[variable]:
                    self._touch(variable)
        self.state.effort += 2 + min(n_assigned - self._n_seen, len(ring)) + 2 * self._n_touched
        self._n_seen = n_assigned

    def _touch(self, variable: int) -> None:
        if not self._is_touched[variable]:
            self._is_touched[variable] = True
            self._touched[self._n_touched] = variable
            self._n_touched += 1

    def _limit_drift(self, variable: int, has_cancelled: bool) -> None:
        self._changes_since_recompute += 1
        if has_cancelled or self._changes_since_recompute >= self._period:
            self._remove_drift()
            n_terms = self.n_entries + len(self._neighbor) + len(self._product_entry)
            self.state.effort += 4 * (self.n_variables + self.n_rows) + 2 * n_terms
        elif self._has_cancelled_row:
            # A big M cancels at every flip, so only the rows of this variable are recomputed.
            for row in self.rows_of(variable):
                self._set_excess(row, self._recompute_row(row))
                self.state.effort += 4 * len(self.variables_of(row))
        self._has_cancelled_row = False

    def _set_excess(self, row: int, excess: float) -> None:
        before = self._excess[row]
        Point._set_excess(self, row, excess)
        if _cancels(before, excess, 1.0):
            self._has_cancelled_row = True
        if excess != before:
            self.after_row_change(row, before, excess)


def _cancels(before: float, after: float, unit: float) -> bool:
    return abs(before) > _CANCELLATION * unit and abs(before) > _CANCELLATION * abs(after)
