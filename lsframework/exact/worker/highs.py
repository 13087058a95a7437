"""Linear programs, solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np

from lsframework.exact.models import pass_to_highs
from lsframework.exact.task import SLICE, Send, Task, size_of

# HiGHS runs for half a slice, or for the work so far divided by this, and so many iterations more.
_PAUSE_DIVISOR, _FEWEST_ITERATIONS = 8, 50
# The density of the basis's inverse is estimated from about this many of its rows.
_SAMPLED_ROWS = 8


class LinearSolver:
    """Solves each task from the basis of the one before, to which it may add columns.

    It ignores integrality.
    """

    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        # A presolved program cannot go on where it paused.
        self._highs.setOptionValue("presolve", "off")
        self.work = 0.0
        self.is_unbounded = False

    def solve(self, task: Task, work_limit: float, send: Send | None = None) -> Any:
        """The optimal solution, or None. With `send`, it pauses now and then."""
        import highspy

        highs, size, n_variables = self._highs, size_of(task), len(task["cost"])
        basis = highs.getBasis()
        pass_to_highs(highs, task, np.zeros(n_variables, bool))
        if basis.valid:
            if n_added := n_variables - len(basis.col_status):
                basis.col_status += [highspy.HighsBasisStatus.kLower] * n_added
            highs.setBasis(basis)
        self.work += 400_000 + 80 * size
        work_per_iteration = 4000 + size / 2
        while True:
            stretch = max(SLICE / 2, self.work / _PAUSE_DIVISOR)
            n_iterations = int(stretch / work_per_iteration) + _FEWEST_ITERATIONS
            highs.setOptionValue("simplex_iteration_limit", n_iterations)
            highs.run()
            status, n_done = highs.getModelStatus(), highs.getInfo().simplex_iteration_count
            is_cut_short = status == highspy.HighsModelStatus.kIterationLimit
            if is_cut_short:
                work_per_iteration = 4000 + size / 2 + self._fill(len(task["row_lower"]))
            self.work += max(n_done, 0) * work_per_iteration
            if not is_cut_short or self.work > work_limit:
                break
            if send:
                send("paused", self.work)
        self.is_unbounded = "Unbounded" in status.name
        return highs.getSolution() if status == highspy.HighsModelStatus.kOptimal else None

    def ray(self) -> np.ndarray | None:
        """Multipliers of the rows that prove the last task infeasible, if it was."""
        if self._highs.getModelStatus().name != "kInfeasible":
            return None
        _, exists, ray = self._highs.getDualRay()
        return np.array(ray) if exists else None

    def _fill(self, n_rows: int) -> float:
        """What the basis adds to an iteration's work: its factors grow dense with its inverse."""
        rows = range(0, n_rows, n_rows // _SAMPLED_ROWS + 1)
        counts = [np.count_nonzero(self._highs.getBasisInverseRow(row)[1]) for row in rows]
        return 40 * float(np.mean(counts))
