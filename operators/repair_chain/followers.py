"""Variables whose best value follows from the others: residuals, slack, makespans, "is used"."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import TOLERANCE, Record, State
from lsframework_operators.support.trial import Trial


class Followers(Record):
    """A variable with more than two values follows its only row, if that is an equality. Any
    variable follows its inequalities if all push it against its cost. No row has two followers.
    """

    def __init__(self, state: State) -> None:
        problem, variable, row = state.problem, state.entry_variable, state.entry_row

        def count(marked: np.ndarray) -> np.ndarray:
            return np.bincount(variable[marked], minlength=state.n_variables)

        in_equality = state.is_equality[row]
        n_rows = np.bincount(variable, minlength=state.n_variables)
        has_many_values = ~state.is_integer | (state.upper - state.lower > 1)
        is_defined = has_many_values & (n_rows == 1) & (count(in_equality) == 1)
        is_pushed = count(~in_equality & (state.entry_slope * state.linear[variable] < 0)) == n_rows
        in_objective, in_rows = problem.objective_quadratic, problem.row_quadratic
        is_pushed[np.r_[in_objective.first, in_objective.second]] = False
        follows = (is_defined | is_pushed) & (state.lower < state.upper)
        follows[np.r_[in_rows.first, in_rows.second]] = False
        is_crowded = np.bincount(row[follows[variable]], minlength=state.n_rows) > 1
        follows &= count(is_crowded[row]) == 0
        #: Each row's follower, or -1.
        self.of_row = np.full(state.n_rows, -1, np.int32)
        entries = np.flatnonzero(follows[variable])
        self.of_row[row[entries]] = variable[entries]
        self.exist = bool(np.any(self.of_row >= 0))

    def settle(self, state: State, trial: Trial, row: int) -> bool:
        """Give the row's follower its best value, unless it has moved. True if it moves."""
        follower = self.of_row[row]
        if follower < 0 or trial.step[follower] != 0:
            return False
        cost, value = state.linear[follower], state.value[follower]
        # Steps count in the direction in which the rows push.
        direction = -1.0 if cost < 0 else 1.0
        step = value - state.upper[follower] if cost < 0 else state.lower[follower] - value
        is_broken = state.violation(row, trial.excess(state, row)) > 0
        for entry in state.entries_of_variable(follower):
            size = direction * state.entry_slope[entry]
            needed = -trial.excess(state, state.entry_row[entry]) / size
            if state.is_integer[follower]:
                needed = np.ceil(needed - TOLERANCE / abs(size))
            step = max(step, needed)
            state.effort += 3
            if step >= 0 and not is_broken:
                return False
        settled = state.clamp(follower, value + direction * step)
        trial.change(state, follower, settled)
        return settled != value

    def settle_all(self, state: State, trial: Trial) -> None:
        """Settle the followers of the rows that the trial has changed."""
        for index in range(trial.n_changed):
            variable, last = trial.changed[index], -1
            for row in state.rows_of(variable):
                if self.of_row[row] != last:
                    last = int(self.of_row[row])
                    self.settle(state, trial, row)
