"""The files that a run writes while it goes on: the solution and the trace."""

from __future__ import annotations

import contextlib
import csv
import math
import os
import time
from collections.abc import Iterator

from lsframework.errors import ConfigError
from lsframework.formats.solution import write_solution
from lsframework.problem import Problem
from lsframework.result import Solution
from lsframework.search.run import Observer, Run

_REFRESH_SECONDS = 1.0
TRACE_COLUMNS = ("step", "mode", "operator", "move", "score", "objective", "violated_rows")


class SolutionFile(Observer):
    """Keeps the file within a second or two of the best solution, in case the process is killed."""

    def __init__(self, path: str, problem: Problem) -> None:
        self._path = path
        self._problem = problem
        self._written: Solution | None = None
        self._next_write = 0.0
        self.failure: Exception | None = None

    def ticked(self, run: Run) -> None:
        # A pipe or a device cannot be overwritten, so it gets the final solution alone.
        is_replaceable = os.path.isfile(self._path) or not os.path.exists(self._path)
        if time.monotonic() >= self._next_write and is_replaceable:
            self._write(run)

    def finished(self, run: Run) -> None:
        self._write(run)

    def _write(self, run: Run) -> None:
        best, start = run.incumbent.best, time.monotonic()
        if best is None or best is self._written:
            return
        try:
            write_solution(self._path, self._problem, best.x, best.objective)
            self._written, self.failure = best, None
        except (OSError, ConfigError) as error:
            # The search goes on: a later write may succeed, and the result is still reported.
            self.failure = error
        self._next_write = start + max(_REFRESH_SECONDS, 5 * (time.monotonic() - start))


class TraceFile(Observer):
    """One CSV row for each applied move."""

    def __init__(self, path: str, problem: Problem) -> None:
        self._path = path
        self._names = problem.variable_names
        self._files = contextlib.ExitStack()
        self.failure: Exception | None = None

    def started(self, run: Run) -> None:
        with self._noting_failure():
            file = open(self._path, "w", newline="", encoding="utf-8")  # noqa: SIM115
            self._writer = csv.writer(self._files.enter_context(file))
            self._writer.writerow(TRACE_COLUMNS)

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
        return (
            (
                step.step,
                "optimization" if step.was_feasible else "satisfying",
                search.plugins[step.plugin].name,
                " ".join(
                    f"{self._names[variable]}={int(value)}" for variable, value in step.changes
                ),
                "" if math.isnan(step.score) else step.score + 0.0,
                run.incumbent.sign * step.objective + 0.0,
                step.n_violated,
            )
            for step in search.state._trace.drain()
        )
