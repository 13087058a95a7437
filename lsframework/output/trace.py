"""`trace=FILE`, written while the run goes on."""

from __future__ import annotations

import contextlib
import csv
import math
from collections.abc import Iterator

import numpy as np

from lsframework.formats.files import open_packed
from lsframework.formats.solution import in_full
from lsframework.model.problem import Problem
from lsframework.running.presolving import Presolved
from lsframework.running.run import Observer, Run

Changes = tuple[tuple[int, float], ...]
TRACE_COLUMNS = ("step", "mode", "operator", "move", "score", "objective", "violated_rows")


class TraceFile(Observer):
    """One CSV row for each applied move."""

    def __init__(self, path: str, problem: Problem) -> None:
        self._path = path
        self._names = problem.variable_names
        self._files = contextlib.ExitStack()
        self.failure: Exception | None = None

    def started(self, run: Run) -> None:
        self.restarted(run)
        with self._noting_failure():
            self._writer = csv.writer(self._files.enter_context(open_packed(self._path)))
            self._writer.writerow(TRACE_COLUMNS)

    def restarted(self, run: Run) -> None:
        self._searched = run.searches[0].state.value.copy()
        self._restored = run.presolved.restore(self._searched)

    def ticked(self, run: Run) -> None:
        rows = list(self._drain(run))
        if self.failure is None:
            with self._noting_failure():
                self._writer.writerows(rows)

    def finished(self, run: Run) -> None:
        with self._noting_failure(), self._files:
            self.ticked(run)

    @contextlib.contextmanager
    def _noting_failure(self) -> Iterator[None]:
        # A full disk ends the trace, not the search.
        try:
            yield
        except OSError as error:
            self.failure = error

    def _drain(self, run: Run) -> Iterator[tuple[object, ...]]:
        search = run.searches[0]
        for step in search.controls.drain_trace():
            changes, objective = step.changes, run.incumbent.sign * step.objective
            n_violated = step.n_violated
            if run.presolved.names:
                changes = self._original_changes(run.presolved, changes)
                evaluation = run.presolved.original.evaluate(self._restored)
                objective = evaluation.objective
                n_violated = len(evaluation.violated_rows) + len(evaluation.out_of_bounds)
            yield (
                run.earlier_steps + step.step,
                "optimization" if step.was_feasible else "satisfying",
                _as_text(search.plugins[step.plugin].name),
                _as_text(" ".join(f"{self._names[v]}={in_full(x)}" for v, x in changes)),
                "" if math.isnan(step.score) else step.score + 0.0,
                objective + 0.0,
                n_violated,
            )

    def _original_changes(self, presolved: Presolved, changes: Changes) -> Changes:
        for variable, value in changes:
            self._searched[variable] = value
        before, self._restored = self._restored, presolved.restore(self._searched)
        moved = np.flatnonzero(before != self._restored)
        return tuple(zip(moved.tolist(), self._restored[moved].tolist()))


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
