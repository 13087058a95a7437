"""The interface of outside solvers, which register in the entry-point group below."""

from __future__ import annotations

import time
from collections.abc import Callable
from importlib import metadata
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from lsframework.diagnosis import describe_failure
from lsframework.errors import ModelError, PluginError
from lsframework.problem import Problem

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
        self._sign = 1.0 if problem.sense == "min" else -1.0
        self._start_time = time.perf_counter()
        self._own_seconds: float | None = None

    @property
    def seconds(self) -> float:
        """The solving time so far."""
        elapsed = time.perf_counter() - self._start_time
        return elapsed if self._own_seconds is None else self._own_seconds

    def start(self) -> None:
        """Start the clock: building the solver's model does not count."""
        self._heartbeat(0.0)
        self._start_time = time.perf_counter()

    def offer(self, values: ArrayLike, seconds: float | None = None) -> bool:
        """Round and check a solution. True means that the solver can stop.

        `seconds` is the solving time so far, from a solver that measures it itself.
        """
        self._own_seconds = seconds
        seconds = self.seconds
        self._heartbeat(seconds)
        if seconds > self.time_limit + _OVERRUN_SECONDS:
            return True
        x = np.rint(np.asarray(values, dtype=float)) + 0.0
        try:
            evaluation = self._problem.evaluate(x)
        except ModelError:
            evaluation = None
        if evaluation is None or not evaluation.feasible:
            self.n_rejected += 1
        elif self.x is None or self._sign * (evaluation.objective - self.history[-1][1]) < 0:
            self.x = x
            self.history.append((seconds, evaluation.objective + 0.0))
            if self._target is not None:
                self.reached_target = self._sign * (evaluation.objective - self._target) <= 0
        return self.reached_target or seconds >= self.time_limit


def solver_names() -> list[str]:
    return sorted(metadata.entry_points(group=ENTRY_POINT_GROUP).names)


def load_solver(name: str) -> type[OutsideSolver]:
    entry = metadata.entry_points(group=ENTRY_POINT_GROUP)[name]
    try:
        cls = entry.load()
    except Exception as error:
        raise describe_failure(f"Solver '{name}' ({entry.value}) failed to load", error) from error
    if not (isinstance(cls, type) and issubclass(cls, OutsideSolver)):
        raise PluginError(f"Solver '{name}' ({entry.value}) is not a subclass of OutsideSolver.")
    return cls
