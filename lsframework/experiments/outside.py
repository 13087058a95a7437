"""The interface of outside solvers, which register in the entry-point group below."""

from __future__ import annotations

import bisect
import os
import time
from collections.abc import Callable
from importlib import metadata
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lsframework.composition.diagnosis import describe_failure
from lsframework.errors import ModelError, PluginError
from lsframework.exact.repair import repaired
from lsframework.model.problem import Problem
from lsframework.model.reformulation import Reformulation, without_conditions

__all__ = ["Attempt", "OutsideSolver", "Skipped"]

ENTRY_POINT_GROUP = "lsframework.solvers"
# A solution may come this long after the limit, as one of our own search may.
_OVERRUN_SECONDS = 0.2


class Skipped(Exception):
    """The solver cannot take this model, for the reason given. It does not count as a loss."""


class OutsideSolver:
    """Base of outside solvers. Import the solver's package in `solve`, not at the top."""

    #: The distribution that it needs. Its version is part of a stored run's identity.
    package: ClassVar[str | None] = None
    _takes_conditions: ClassVar[bool] = False

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        """Build the model, call `attempt.start()`, solve on one thread, and offer each solution."""
        raise NotImplementedError


class Attempt:
    """One run of an outside solver: its limits, its clock, and the check of its solutions."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float,
        seed: int,
        target: float | None = None,
        heartbeat: Callable[[float], None] = lambda seconds: None,
    ) -> None:
        self.time_limit = time_limit
        self.seed = seed
        self.history: list[tuple[float, float]] = []
        self.x: np.ndarray | None = None
        self.n_rejected = 0
        self.reached_target = False
        self._problem, self._target, self._heartbeat = problem, target, heartbeat
        self._reduction = Reformulation().presolve(problem)
        self._sign = 1.0 if problem.sense == "min" else -1.0
        self._start_time, self._processor_start = time.perf_counter(), _processor_seconds()
        self._own_seconds: float | None = None

    @property
    def seconds(self) -> float:
        """The solving time so far."""
        elapsed = time.perf_counter() - self._start_time
        return elapsed if self._own_seconds is None else self._own_seconds

    def start(self) -> None:
        """Start the clock: building the solver's model does not count."""
        # Nor does preparing our check.
        self._problem.evaluate(np.zeros(self._problem.n_variables))
        self._heartbeat(0.0)
        self._start_time, self._processor_start = time.perf_counter(), _processor_seconds()

    def offer(
        self, values: ArrayLike, seconds: float | None = None, *, found_at: float | None = None
    ) -> bool:
        """Round a solution's integers, and check it. True means that the solver can stop.

        `seconds` is the solving time so far, from a solver that measures it itself. `found_at` is
        the time of a solution that the solver hands over later than it found it.
        """
        self._own_seconds = seconds
        seconds = self.seconds
        self._heartbeat(seconds)
        found_at = seconds if found_at is None else min(found_at, seconds)
        if found_at <= self.time_limit + _OVERRUN_SECONDS:
            self._check(np.asarray(values, dtype=float), found_at)
        return self.reached_target or seconds >= self.time_limit

    def _make(self, solver: OutsideSolver) -> None:
        takes_all = solver._takes_conditions or not self._reduction
        solver.solve(self._problem if takes_all else without_conditions(self._problem), self)
        if not takes_all and self.n_rejected and not self.history:
            raise Skipped("its tolerances are too wide for the big-M rows of the conditions")

    def _processor_share(self) -> float:
        used = _processor_seconds() - self._processor_start
        return min(1.0, used / (time.perf_counter() - self._start_time))

    def _solution(self, values: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The point of the user's problem and its objective, if it passes the check."""
        problem, reduction = self._problem, self._reduction
        given = without_conditions(problem)
        restore = (reduction and reduction.restore) or np.asarray
        if reduction and reduction.reduce and values.shape == (problem.n_variables,):
            values = reduction.reduce(values)
        if values.shape != (given.n_variables,):
            return None
        x = np.where(given.is_integer, np.rint(values), np.clip(values, given.lower, given.upper))
        try:
            evaluation = problem.evaluate(restore(x))
            if not evaluation.feasible and not given.is_integer.all():
                x = repaired(given, x)
                evaluation = problem.evaluate(restore(x))
        except ModelError:
            return None
        found = restore(x) + 0.0, evaluation.objective + 0.0
        return found if evaluation.feasible else None

    def _check(self, values: np.ndarray, seconds: float) -> None:
        if not (solution := self._solution(values)):
            self.n_rejected += 1
            return
        (x, objective), sign = solution, self._sign
        position = bisect.bisect_right(self.history, seconds, key=lambda found: found[0])
        if position and sign * objective >= sign * self.history[position - 1][1]:
            return
        later = [found for found in self.history[position:] if sign * found[1] < sign * objective]
        self.history[position:] = [(seconds, objective), *later]
        if not later:
            self.x = x
            self.reached_target = (
                self._target is not None and sign * (objective - self._target) <= 0
            )


def _processor_seconds() -> float:
    """Those of this process, and of its children that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def solver_names() -> list[str]:
    return sorted(metadata.entry_points(group=ENTRY_POINT_GROUP).names)


def load_solver(name: str) -> type[OutsideSolver]:
    # A user's adapter may be older than ours of the same name.
    entries = metadata.entry_points(group=ENTRY_POINT_GROUP, name=name)
    entry = min(entries, key=lambda entry: entry.module.startswith("lsframework."))
    try:
        cls = entry.load()
    except Exception as error:
        raise describe_failure(f"Solver '{name}' ({entry.value}) failed to load", error) from error
    if not (isinstance(cls, type) and issubclass(cls, OutsideSolver)):
        raise PluginError(f"Solver '{name}' ({entry.value}) is not a subclass of OutsideSolver.")
    return cls
