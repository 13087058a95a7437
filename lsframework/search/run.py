"""Drives the searches of one run: limits, clock, threads, and reports to the caller."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from lsframework.config import Config
from lsframework.result import Solution, StopReason
from lsframework.search.engine import Search
from lsframework.search.incumbent import Incumbent
from lsframework.search.proofs import ObjectiveFloor
from lsframework.search.state import NEVER, PAUSE
from lsframework.search.structure import Structure

# How often the compiled loop returns to Python, where signals and progress are handled.
_TICK_SECONDS = 0.025
_LONGEST_UNCHECKED_SECONDS = 1.0


class Observer:
    """Follows a run from the calling thread. All methods are optional."""

    def started(self, run: Run) -> None:
        """The clock is about to start."""

    def improved(self, run: Run, solution: Solution) -> None:
        """A better solution passed the check."""

    def ticked(self, run: Run) -> None:
        """The search paused, as it does many times a second."""

    def finished(self, run: Run) -> None:
        """The run is over, for whatever reason, an error included."""


class Run:
    """The first search runs in the calling thread; each further one has a thread of its own."""

    def __init__(
        self, structure: Structure, start: np.ndarray, config: Config, observers: Iterable[Observer]
    ) -> None:
        self.config = config
        self.searches = [
            Search(structure, start, config, thread) for thread in range(config.settings.threads)
        ]
        self.incumbent = Incumbent(structure)
        self.stop_reason: StopReason | None = None
        self.is_optimal = False
        self._observers = list(observers)
        self._floor = ObjectiveFloor(structure)
        self._over = threading.Event()
        self._start_time = self._end_time = math.nan
        self._last_step = NEVER if config.settings.max_steps is None else config.settings.max_steps
        target = config.settings.target
        self._target = -math.inf
        if target is not None:
            self._target = self.incumbent.sign * target + 1e-12 * max(1.0, abs(target))
        self._optimizes = self.searches[0].implements("optimize")
        for search in self.searches:
            enough = max(self._target, self._floor.threshold) if self._optimizes else math.inf
            search.state._good_enough = enough

    @property
    def seconds(self) -> float:
        end = time.perf_counter() if math.isnan(self._end_time) else self._end_time
        return end - self._start_time

    @property
    def steps(self) -> int:
        return sum(search.state.steps for search in self.searches)

    def stop(self, reason: StopReason) -> None:
        """End the run soon. Safe from any thread and from a signal handler."""
        self.stop_reason = self.stop_reason or reason
        for search in self.searches:
            search.state._signals[:] = 1

    def execute(self) -> None:
        for observer in self._observers:
            observer.started(self)
        self._start_time = time.perf_counter()
        try:
            with ThreadPoolExecutor(len(self.searches)) as pool:
                try:
                    pool.submit(self._tick)
                    self._keep_misjudged_start()
                    workers = [pool.submit(self._work, search) for search in self.searches[1:]]
                    self._work(self.searches[0], self._report)
                    for worker in workers:
                        worker.result()
                    self.stop_reason = self.stop_reason or "max_steps"
                except KeyboardInterrupt:
                    pass
                finally:
                    self.stop("interrupted")
                    self._over.set()
        finally:
            self._end_time = time.perf_counter()
            # One observer's error must not cost another its file.
            with contextlib.ExitStack() as remaining:
                for observer in reversed(self._observers):
                    remaining.callback(observer.finished, self)
                self._deliver_improvements()

    def _keep_misjudged_start(self) -> None:
        """Rounding can make the search take a feasible start for an infeasible one."""
        search, state = self.searches[0], self.searches[0].state
        may_be_misjudged = state.n_violated > 0 and not state._is_exact
        if may_be_misjudged and state.problem.evaluate(state.value).feasible:
            self._check(search, 0.0)

    def _tick(self) -> None:
        limit = self.config.settings.time_limit
        while True:
            remaining = math.inf if limit is None else limit - self.seconds
            if remaining <= 0:
                return self.stop("time_limit")
            if self._over.wait(min(_TICK_SECONDS, remaining)):
                return None
            for search in self.searches:
                search.state._signals[PAUSE] = 1

    def _work(self, search: Search, report: Callable[[], None] = lambda: None) -> None:
        state = search.state
        best_seconds = last_check = 0.0
        try:
            while True:
                state._signals[PAUSE] = 0
                first_step, first_seconds = state.steps, self.seconds
                search.advance(first_step if self.stop_reason else self._last_step)
                now = self.seconds
                if state._best_step > first_step:
                    share = (state._best_step - first_step) / (state.steps - first_step)
                    best_seconds = first_seconds + share * (now - first_seconds)
                is_due = (
                    state.steps >= state._next_check or state.best_objective <= state._good_enough
                )
                if state._has_unchecked_best and (
                    is_due or now - last_check > _LONGEST_UNCHECKED_SECONDS
                ):
                    self._check(search, best_seconds)
                    last_check = self.seconds
                self.incumbent.share_with(search)
                report()
                if self.stop_reason or state.steps >= self._last_step:
                    break
        except BaseException:
            self.stop("interrupted")
            raise
        finally:
            if state._has_unchecked_best:
                self._check(search, best_seconds)

    def _check(self, search: Search, seconds: float) -> None:
        self.incumbent.check(search, seconds)
        best, objective = self.incumbent.best, self.incumbent.minimized_objective
        if best is None:
            return
        self.is_optimal = objective <= self._floor.threshold and self._floor.is_reached_by(best.x)
        if objective <= self._target:
            self.stop("target")
        elif self.is_optimal:
            self.stop("proved")
        elif not self._optimizes:
            self.stop("first_solution")

    def _report(self) -> None:
        self._deliver_improvements()
        for observer in self._observers:
            observer.ticked(self)

    def _deliver_improvements(self) -> None:
        while self.incumbent.unreported:
            solution = self.incumbent.unreported.pop(0)
            for observer in self._observers:
                observer.improved(self, solution)
