"""`solution=FILE`, written while the run goes on."""

from __future__ import annotations

import os
import time

from lsframework.errors import ConfigError
from lsframework.formats.solution import write_solution
from lsframework.model.problem import Problem
from lsframework.running.result import Solution
from lsframework.running.run import Observer, Run

_REFRESH_SECONDS = 1.0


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
