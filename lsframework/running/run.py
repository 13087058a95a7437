"""Drives the searches of one run: limits, clock, threads, and reports to the caller."""

from __future__ import annotations

import contextlib
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from lsframework.composition.config import Config
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.running.accounting import checkpoint, summed_accounts
from lsframework.running.claims import Claim, Evidence, bound_from, claim_from, ends_the_search
from lsframework.running.incumbent import Incumbent
from lsframework.running.pool_exchange import PoolExchange
from lsframework.running.presolving import Formulation, Presolved
from lsframework.running.proofs import ObjectiveFloor
from lsframework.running.result import Solution, StopReason
from lsframework.running.stopping import Stopping
from lsframework.running.watchdog import TICK_SECONDS, Watchdog
from lsframework.running.workers import Call
from lsframework.search.engine import Search
from lsframework.search.turns import NEVER

_LONGEST_UNCHECKED_SECONDS = 1.0
# A search without a solution is asked after each stretch of this many steps whether it needs wider
# bounds than were guessed. Steps, unlike the clock, let a seed repeat the run.
_STEPS_BETWEEN_LOOKS = 1000
# The running hooks are sampled after each such share of the run so far, within these seconds.
_SAMPLING_SHARE, _SHORTEST_SAMPLE, _LONGEST_SAMPLE = 0.05, 0.004, 0.01


class Prepared(NamedTuple):
    """Searches that are ready to run, or else presolve's proof that there is no solution."""

    presolved: Presolved
    searches: Sequence[Search]
    #: What the run's clock shows.
    seconds: float
    claim: Claim | None


#: Prepares a formulation, given the best solution and the seconds spent.
Prepare = Callable[[Formulation, Solution | None, float], Prepared]


class Observer:
    """Follows a run from the calling thread. All methods are optional."""

    #: Whether `improved` may stop the run, so that the search has to wait for it.
    may_stop = False

    def started(self, run: Run) -> None:
        """The clock is about to start."""

    def restarted(self, run: Run) -> None:
        """New searches, on another formulation of the problem, are about to start."""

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
        incumbent: Incumbent,
        prepared: Prepared,
        observers: Iterable[Observer],
        stop: threading.Event | None = None,
    ) -> None:
        self._stopping = Stopping(config.settings, stop)
        # By solver, its highest bound on the user's minimised objective.
        self._bounds: dict[str, float] = {}
        self.config = config
        self.incumbent = incumbent
        self.stop_reason: StopReason | None = None
        self.claim: Claim | None = None
        self.timeline: list[dict[str, Any]] = []
        self._formulations: list[Presolved] = []
        #: Those of earlier formulations too, and the work that each thread had done on those.
        self.all_searches: list[Search] = []
        self.earlier_steps = self._earlier_effort = 0
        #: For each search that has ended, its processor time and its time on the clock.
        self.times: list[tuple[float, float]] = []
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
        self._over = threading.Event()
        self._start_time = self._end_time = math.nan
        target = config.settings.target
        self._target = -math.inf
        if target is not None:
            # Continuous variables come only so close: the search ignores the last gains.
            accuracy = 1e-9 if incumbent.is_mixed else 1e-12
            self._target = incumbent.sign * target + accuracy * max(incumbent.unit, abs(target))
        self._adopt(prepared)

    def _adopt(self, prepared: Prepared) -> None:
        self.presolved, self.searches, self._seconds_spent, _ = prepared
        self.all_searches += self.searches
        self._formulations.append(self.presolved)
        self.incumbent.follow(self.presolved, self.earlier_steps, self._earlier_effort)
        self._evidence: Evidence | None = None
        self._next_formulation: Formulation | None = None
        self._pools = PoolExchange(self.searches)
        self._floor = ObjectiveFloor(self.searches[0].state)
        max_steps, max_effort = self.config.settings.max_steps, self.config.settings.max_effort
        self._last_step = NEVER if max_steps is None else max_steps - self.earlier_steps
        self._optimizes = any(search.hooks.implements("optimize") for search in self.searches)
        for search in self.searches:
            enough = max(self._target, self._floor.threshold) if self._optimizes else math.inf
            search.controls.check_at_once_below(enough)
            if max_effort is not None:
                search.controls.limit_effort(max_effort - self._earlier_effort)

    @property
    def seconds(self) -> float:
        end = time.perf_counter() if math.isnan(self._end_time) else self._end_time
        return end - self._start_time

    @property
    def steps(self) -> int:
        return sum(search.state.steps for search in self.all_searches)

    @property
    def effort(self) -> int:
        return sum(int(search.state.effort) for search in self.all_searches)

    @property
    def _is_out_of_effort(self) -> bool:
        return any(search.controls.is_out_of_effort for search in self.searches)

    @property
    def bound(self) -> float | None:
        """In the model's own sense."""
        best = self.incumbent.best
        if self.claim:
            return best.objective if best and self.claim.status == "optimal" else None
        return bound_from(list(self._bounds.values()), self.presolved.original, best)

    def accounts(self) -> dict[str, dict[str, Any]]:
        return summed_accounts(self.config, self._formulations, self.all_searches)

    def stop(self, reason: StopReason) -> None:
        """End the run soon. Safe from any thread and from a signal handler."""
        self.stop_reason = self.stop_reason or reason
        self._is_hurried |= reason == "interrupted"
        self._abandon_searches()

    def execute(self, watchdog: Watchdog, prepare: Prepare) -> None:
        """Search, and start again with another formulation whenever the claims call for one."""
        # One observer's error must not cost another its file.
        with contextlib.ExitStack() as at_the_end:
            for observer in self._observers:
                observer.started(self)
            for observer in reversed(self._observers):
                at_the_end.callback(observer.finished, self)
            at_the_end.callback(self._deliver_improvements)
            at_the_end.callback(self.stop, "interrupted")
            with contextlib.suppress(KeyboardInterrupt):
                self._search_on_the_clock(watchdog)
                while self._restart(prepare):
                    self._search_on_the_clock(watchdog)
                self.stop("max_effort" if self._is_out_of_effort else "max_steps")

    def close(self) -> None:
        for search in self.all_searches:
            if search not in self._abandoned:
                search.close()

    def _abandon_searches(self) -> None:
        for search in self.searches:
            search.controls.abandon()

    def _search_on_the_clock(self, watchdog: Watchdog) -> None:
        self._start_time, self._end_time = time.perf_counter() - self._seconds_spent, math.nan
        self._over.clear()
        ticker = threading.Thread(target=self._tick, daemon=True)
        ticker.start()
        try:
            self._supervise(watchdog)
        finally:
            self._end_time = time.perf_counter()
            self._over.set()
            ticker.join()

    def _restart(self, prepare: Prepare) -> bool:
        steps = max(search.state.steps for search in self.searches)
        is_spent = steps >= self._last_step or self._is_out_of_effort
        if self.stop_reason or self._next_formulation is None or is_spent:
            return False
        prepared = prepare(self._next_formulation, self.incumbent.best, self.seconds)
        if prepared.claim:
            self.claim = prepared.claim
            self.stop("proved")
            return False
        self.earlier_steps += steps
        self._earlier_effort += max(search.state.effort for search in self.searches)
        self._adopt(prepared)
        for observer in self._observers:
            observer.restarted(self)
        return True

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
        # The check would only hang again in postsolve.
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
        limit, next_pause = self.config.settings.time_limit, self.seconds + TICK_SECONDS
        while True:
            remaining = math.inf if limit is None else limit - self.seconds
            if remaining <= 0:
                return self.stop("time_limit")
            if reason := self._stopping.reason(self.seconds):
                return self.stop(reason)
            interval = min(max(_SAMPLING_SHARE * self.seconds, _SHORTEST_SAMPLE), _LONGEST_SAMPLE)
            if self._over.wait(min(interval, remaining, next_pause - self.seconds)):
                return None
            for search in self.searches:
                search.accounts.sample()
            if self.seconds >= next_pause:
                next_pause = self.seconds + TICK_SECONDS
                for search in self.searches:
                    search.controls.pause()

    @property
    def _is_ending(self) -> bool:
        """Whether the searches are to return, for good or for another formulation."""
        return bool(self.stop_reason or self._next_formulation)

    def _work(self, search: Search) -> None:
        state, controls = search.state, search.controls
        started = best_seconds = self._resumed_at[search] = self.seconds
        processor_started = time.thread_time()
        # A check can change the search, so under a budget of effort the clock must cause none.
        is_budgeted = self.config.settings.max_effort is not None
        next_check = math.inf if is_budgeted else started + _LONGEST_UNCHECKED_SECONDS
        try:
            self._stop_at_target()
            self._keep_misjudged_start(search)
            while True:
                controls.resume()
                first_step, first_seconds = state.steps, self.seconds
                self._resumed_at[search] = first_seconds
                look = NEVER
                if self.presolved.can_be_widened and state.best_objective == math.inf:
                    look = (first_step // _STEPS_BETWEEN_LOOKS + 1) * _STEPS_BETWEEN_LOOKS
                is_over = self._is_ending or controls.is_out_of_effort
                search.advance(first_step if is_over else min(self._last_step, look))
                if state.steps == look and state.best_objective == math.inf:
                    self._widen_if_held_back(search)
                now = self.seconds
                self._stopping.note_progress(search, now)
                if controls.best_step > first_step:
                    share = (controls.best_step - first_step) / (state.steps - first_step)
                    best_seconds = first_seconds + share * (now - first_seconds)
                proof = controls.take_proof()
                is_at_checkpoint = controls.pass_checkpoint()
                is_needed = now > next_check or proof or (is_budgeted and is_at_checkpoint)
                if controls.is_check_due or (controls.has_unchecked_best and is_needed):
                    self._check(search, best_seconds)
                    pause = max(_LONGEST_UNCHECKED_SECONDS, 20 * (self.seconds - now))
                    next_check = math.inf if is_budgeted else now + pause
                if proof:
                    self.incumbent.check_current(search, now)
                    self._weigh(Evidence(*proof))
                if is_at_checkpoint and state.thread == 0:
                    self.timeline.append(checkpoint(self.accounts(), self.seconds, self.effort))
                self.incumbent.share_with(search)
                self._pools.exchange(search)
                self._request_report()
                if self._is_ending or state.steps >= self._last_step or controls.is_out_of_effort:
                    break
        except BaseException:
            self.stop("interrupted")
            raise
        finally:
            processor_seconds = time.thread_time() - processor_started + controls.solver_seconds
            self.times.append((processor_seconds, self.seconds - started))
            if controls.has_unchecked_best and search not in self._abandoned:
                self._check(search, best_seconds)
            if self.presolved.names and self.incumbent.best is None:
                # The point may break only rows that presolve added.
                self.incumbent.consider(self.presolved.restore(state.best_value), self.seconds)

    def _check(self, search: Search, seconds: float) -> None:
        self.incumbent.check(search, seconds)
        self._stop_at_target()
        (x, objective), best = self.incumbent.searched, self.incumbent.best
        if x is None or best is None:
            return
        if objective <= self._floor.threshold and self._floor.is_reached_by(x):
            self._weigh(Evidence(objective))
        elif self._evidence:
            self._weigh(self._evidence)
        if not self._optimizes:
            self.stop("first_solution")
        elif self.presolved.presses_on_a_guess(best.x):
            self._leave_for(self.presolved.next_formulation(best, is_refuted=False))

    def _widen_if_held_back(self, search: Search) -> None:
        presolved = self.presolved
        if presolved.presses_on_a_guess(presolved.restore(search.state.value)):
            self._leave_for(presolved.next_formulation(self.incumbent.best, is_refuted=False))

    def _stop_at_target(self) -> None:
        if self.incumbent.minimized_objective <= self._target:
            self.stop("target")

    def _weigh(self, evidence: Evidence) -> None:
        """Make the claim that the evidence supports. Without one, go on where there is hope."""
        with self._proof_lock:
            presolved, best = self.presolved, self.incumbent.best
            # A later solution may meet the bound.
            if not (earlier := self._evidence) or evidence.bound > earlier.bound:
                self._evidence = evidence
            if evidence.solver and presolved.is_exact and math.isfinite(evidence.bound):
                known = self._bounds.get(evidence.solver, -math.inf)
                self._bounds[evidence.solver] = max(known, evidence.bound)
            self.claim = self.claim or claim_from(evidence, presolved, best)
            if self.claim:
                self.stop("proved")
            elif best and self._stopping.is_near_enough(best.objective, self.bound):
                self.stop("max_gap")
            elif not ends_the_search(evidence, presolved, best):
                return
            elif evidence.bound == math.inf or evidence.solver or presolved.can_be_widened:
                self._leave_for(presolved.next_formulation(best, evidence.bound == math.inf))
            else:
                # The bounds alone have exhausted a model that a plugin chose to restrict.
                self.stop("proved")

    def _leave_for(self, formulation: Formulation | None) -> None:
        if formulation is not None:
            self._next_formulation = formulation
            self._abandon_searches()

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
