"""Drives the searches of one run: limits, clock, threads, and reports to the caller."""

from __future__ import annotations

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future

from lsframework.composition.config import Config
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.search.engine import Search
from lsframework.search.incumbent import Incumbent
from lsframework.search.presolving import Presolved
from lsframework.search.proofs import ObjectiveFloor
from lsframework.search.result import Solution, StopReason
from lsframework.search.turns import NEVER
from lsframework.search.watchdog import TICK_SECONDS, Watchdog
from lsframework.search.workers import Call

_LONGEST_UNCHECKED_SECONDS = 1.0


class Observer:
    """Follows a run from the calling thread. All methods are optional."""

    #: Whether `improved` may stop the run, so that the search has to wait for it.
    may_stop = False

    def started(self, run: Run) -> None:
        """The clock is about to start."""

    def improved(self, run: Run, solution: Solution) -> None:
        """A better solution passed the check."""

    def ticked(self, run: Run) -> None:
        """The search paused, as it does many times a second."""

    def finished(self, run: Run) -> None:
        """The run is over, for whatever reason, an error included."""


class Run:
    """Each search has a thread of its own. The calling thread reports, and watches over them."""

    def __init__(
        self,
        config: Config,
        presolved: Presolved,
        searches: Sequence[Search],
        observers: Iterable[Observer],
    ) -> None:
        self.config = config
        self.presolved = presolved
        self.searches = searches
        self.incumbent = Incumbent(presolved)
        self.stop_reason: StopReason | None = None
        #: Whether no solution is better than the incumbent, and the outside solver that says so.
        self.is_proved = False
        self.prover = ""
        #: The hooks that never returned.
        self.stuck_calls: list[Call] = []
        self._observers = list(observers)
        self._may_be_stopped = any(observer.may_stop for observer in self._observers)
        # A search that waits for a report, or one that has ended.
        self._requests: queue.SimpleQueue[threading.Event | Future[None]] = queue.SimpleQueue()
        self._has_paused = self._is_hurried = False
        self._resumed_at: dict[Search, float] = {}
        self._abandoned: set[Search] = set()
        self._proof_lock = threading.Lock()
        self._floor = ObjectiveFloor(searches[0].state)
        self._over = threading.Event()
        self._start_time = self._end_time = math.nan
        self._last_step = NEVER if config.settings.max_steps is None else config.settings.max_steps
        target = config.settings.target
        self._target = -math.inf
        if target is not None:
            # Continuous variables come only so close: the search ignores the last gains.
            accuracy = 1e-9 if self.incumbent.is_mixed else 1e-12
            self._target = self.incumbent.sign * target + accuracy * max(1.0, abs(target))
        self._optimizes = any(search.hooks.implements("optimize") for search in searches)
        for search in self.searches:
            enough = max(self._target, self._floor.threshold) if self._optimizes else math.inf
            search.controls.check_at_once_below(enough)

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
        self._is_hurried |= reason == "interrupted"
        for search in self.searches:
            search.controls.abandon()

    def execute(self, watchdog: Watchdog, seconds_spent: float = 0.0) -> None:
        """Search, on a clock that starts at `seconds_spent`."""
        # One observer's error must not cost another its file.
        with contextlib.ExitStack() as at_the_end:
            for observer in self._observers:
                observer.started(self)
            for observer in reversed(self._observers):
                at_the_end.callback(observer.finished, self)
            at_the_end.callback(self._deliver_improvements)
            self._start_time = time.perf_counter() - seconds_spent
            ticker = threading.Thread(target=self._tick, daemon=True)
            ticker.start()
            try:
                self._supervise(watchdog)
                self.stop("max_steps")
            finally:
                self.stop("interrupted")
                self._end_time = time.perf_counter()
                self._over.set()
                ticker.join()

    def close(self) -> None:
        for search in self.searches:
            if search not in self._abandoned:
                search.close()

    def _supervise(self, watchdog: Watchdog) -> None:
        """Report until the last search has ended, and then raise the first error."""
        jobs: dict[Search, Future[None]] = {}
        waiting, errors = deque(self.searches), []
        while waiting or jobs:
            try:
                while waiting:
                    search = waiting.popleft()
                    jobs[search] = watchdog.worker(search.state.thread).submit(self._work, search)
                    jobs[search].add_done_callback(self._requests.put)
                # Ctrl-C tends to land where a loop repeats, so the waiting loops inside the `try`.
                while jobs:
                    for search, job in list(jobs.items()):
                        if job.done():
                            jobs.pop(search).result()
                        elif self.stop_reason and self._gives_up_on(search, watchdog):
                            del jobs[search]
                    if jobs:
                        self._attend()
            except KeyboardInterrupt:
                self.stop("interrupted")
            except BaseException as error:
                self.stop("interrupted")
                errors.append(error)
        if errors:
            raise errors[0]

    def _attend(self) -> None:
        """Wait for a tick or a request, and report if some search has come back from its loop."""
        try:
            request = self._requests.get(timeout=TICK_SECONDS)
        except queue.Empty:
            request = None
        try:
            if request or self._has_paused:
                self._has_paused = False
                self._deliver_improvements()
                for observer in self._observers:
                    observer.ticked(self)
        except BaseException:
            self.stop("interrupted")
            raise
        finally:
            if isinstance(request, threading.Event):
                request.set()

    def _gives_up_on(self, search: Search, watchdog: Watchdog) -> bool:
        worker = watchdog.worker(search.state.thread)
        call = watchdog.stuck_call(worker, self._is_hurried)
        if call is None:
            return False
        self.stuck_calls.append(call)
        self._abandoned.add(search)
        worker.abandon()
        search.hooks.pull()
        # The check would only hang again in a presolve's way back.
        if search.controls.has_unchecked_best and call.hook in COMPILED_HOOKS:
            self._check(search, self._resumed_at[search])
        return True

    def _keep_misjudged_start(self, search: Search) -> None:
        """Rounding can make the search take a feasible start for an infeasible one."""
        state = search.state
        may_be_misjudged = state.n_violated > 0 and not search.controls.has_exact_sums
        if may_be_misjudged and state.problem.evaluate(state.value).feasible:
            self._check(search, self.seconds)

    def _tick(self) -> None:
        limit = self.config.settings.time_limit
        while True:
            remaining = math.inf if limit is None else limit - self.seconds
            if remaining <= 0:
                return self.stop("time_limit")
            if self._over.wait(min(TICK_SECONDS, remaining)):
                return None
            for search in self.searches:
                search.controls.pause()

    def _work(self, search: Search) -> None:
        state, controls = search.state, search.controls
        best_seconds = self._resumed_at[search] = self.seconds
        next_check = best_seconds + _LONGEST_UNCHECKED_SECONDS
        try:
            self._stop_at_target()
            self._keep_misjudged_start(search)
            while True:
                controls.resume()
                first_step, first_seconds = state.steps, self.seconds
                self._resumed_at[search] = first_seconds
                search.advance(first_step if self.stop_reason else self._last_step)
                now = self.seconds
                if controls.best_step > first_step:
                    share = (controls.best_step - first_step) / (state.steps - first_step)
                    best_seconds = first_seconds + share * (now - first_seconds)
                is_needed = now > next_check or controls.prover
                if controls.is_check_due or (controls.has_unchecked_best and is_needed):
                    self._check(search, best_seconds)
                    next_check = now + max(_LONGEST_UNCHECKED_SECONDS, 20 * (self.seconds - now))
                if controls.prover:
                    self._end_with_proof(controls.prover)
                self.incumbent.share_with(search)
                self._request_report()
                if self.stop_reason or state.steps >= self._last_step:
                    break
        except BaseException:
            self.stop("interrupted")
            raise
        finally:
            if controls.has_unchecked_best and search not in self._abandoned:
                self._check(search, best_seconds)
            if self.presolved.names and self.incumbent.best is None:
                # The point may break only rows that presolve added.
                self.incumbent.consider(self.presolved.restore(state.best_value), self.seconds)

    def _check(self, search: Search, seconds: float) -> None:
        self.incumbent.check(search, seconds)
        self._stop_at_target()
        x, objective = self.incumbent.searched
        if x is None:
            return
        if objective <= self._floor.threshold and self._floor.is_reached_by(x):
            self._end_with_proof("")
        elif not self._optimizes:
            self.stop("first_solution")

    def _stop_at_target(self) -> None:
        if self.incumbent.minimized_objective <= self._target:
            self.stop("target")

    def _end_with_proof(self, prover: str) -> None:
        with self._proof_lock:
            if self.presolved.is_exact and not self.is_proved:
                self.is_proved, self.prover = True, prover
        self.stop("proved")

    def _request_report(self) -> None:
        """The search goes on meanwhile, unless it is traced or an observer may stop it."""
        if self.config.settings.trace or (self._may_be_stopped and self.incumbent.unreported):
            self._requests.put(answered := threading.Event())
            while not (answered.wait(TICK_SECONDS) or self._over.is_set()):
                pass
        else:
            self._has_paused = True

    def _deliver_improvements(self) -> None:
        while self.incumbent.unreported:
            solution = self.incumbent.unreported.pop(0)
            for observer in self._observers:
                observer.improved(self, solution)
