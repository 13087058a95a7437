"""Makes one run inside a worker, of our search or of an outside solver."""

from __future__ import annotations

import contextlib
import dataclasses
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from lsframework.composition.config import Config
from lsframework.errors import ConfigError, Error, PluginError
from lsframework.experiments.features import facts_of
from lsframework.experiments.inputs.contenders import (
    Contender,
    compose_config,
    config_identity,
    solver_identity,
    suits,
)
from lsframework.experiments.inputs.instances import content_of
from lsframework.experiments.inputs.sources import core_digest, current_core_digest
from lsframework.experiments.measures import tolerance
from lsframework.experiments.outside import Attempt, Skipped, load_solver
from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Job
from lsframework.formats.configured import read_model
from lsframework.formats.solution import write_solution
from lsframework.model.problem import Problem
from lsframework.native.compile import on_compile
from lsframework.running.run import Observer, Run
from lsframework.running.watchdog import StuckHook
from lsframework.solving import solve_configured

_HEARTBEAT_SECONDS = 0.05
_MOST_WARNINGS = 10


class _Abort(Exception):
    """There is no outcome to store, and the experiment cannot go on."""


class _Changed(_Abort):
    """What would run is no longer what the run's key stands for."""

    def __str__(self) -> str:
        return f"{self.args[0]} changed during the experiment"


class _Refused(_Abort):
    def __init__(self, job: Job, reason: Error) -> None:
        super().__init__(f"Config '{job.contender.name}' on {job.instance.name}: {reason}")


@contextlib.contextmanager
def interrupts_held_back() -> Iterator[None]:
    """Solvers catch SIGINT and return as if they had finished. Here it arrives after the block."""
    if sys.platform == "win32":
        yield
        return
    handler = signal.getsignal(signal.SIGINT)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class Runner(Observer):
    """Sends `compiling`, `alive` with the seconds that may pass in silence, `abort` or `done`."""

    def __init__(self, send: Callable[..., None]) -> None:
        self._send = send
        self._configs: dict[str, Config | None] = {}
        self._last_read: tuple[object, Problem] | None = None
        self._next_heartbeat, self._most_effort = 0.0, 0
        self._active: set[str] = set()
        on_compile.set(lambda name: send("compiling"))

    def run(self, job: Job, solution_path: Path) -> None:
        self._next_heartbeat, self._most_effort, self._active = 0.0, 0, set()
        try:
            with warnings.catch_warnings(record=True) as caught:
                # The report says so from the accounts, if it holds for all runs.
                warnings.filterwarnings("ignore", "Plugin '[^']*' was never called")
                outcome = self._outcome(job, solution_path)
            texts = list(dict.fromkeys(str(each.message) for each in caught))
            outcome = dataclasses.replace(outcome, warnings=texts[:_MOST_WARNINGS])
            # A late import or a solver's new process runs what is on disk at that moment.
            if current_core_digest() != core_digest():
                raise _Changed("The code of lsframework")
            self._send("done", outcome)
        except (_Abort, Error) as error:
            self._send("abort", str(error))
        except KeyboardInterrupt:
            self._send("abort", "A worker was told to stop")

    def started(self, run: Run) -> None:
        self._active = {name for search in run.searches for name, _ in search.plugins}
        self._heartbeat(0.0)

    def ticked(self, run: Run) -> None:
        settings = run.config.settings
        # A plugin that takes effort back would keep a run alive that only effort can end.
        if run.effort > self._most_effort or settings.time_limit or settings.max_steps:
            self._most_effort = int(run.effort)
            self._heartbeat(0.0)

    def _heartbeat(self, silent_seconds: float) -> None:
        if (now := time.monotonic()) >= self._next_heartbeat:
            self._next_heartbeat = now + _HEARTBEAT_SECONDS
            self._send("alive", silent_seconds)

    def _outcome(self, job: Job, solution_path: Path) -> Outcome:
        try:
            config = self._config(job.contender)
        except Error as error:
            return Outcome("crashed", str(error))
        identity = job.contender.identity
        if config is None and identity["package"] and not identity["version"]:
            return Outcome("skipped", f"{identity['package']} is not installed")
        try:
            problem = self._read(job, config.settings.limits if config else {})
        except ConfigError as error:
            raise _Refused(job, error) from error
        except (Error, OSError) as error:
            return Outcome("unreadable", str(error))
        x = None
        try:
            outcome, x = self._search(job, problem, config) if config else self._call(job, problem)
        except Skipped as reason:
            outcome = Outcome("skipped", str(reason))
        except StuckHook as error:
            outcome = Outcome("hung", str(error))
        except Error as error:
            is_refusal = config is not None and not isinstance(error, PluginError)
            if config and is_refusal and not suits(config, n_rows=0):
                raise _Refused(job, error) from error
            outcome = Outcome("skipped" if is_refusal else "crashed", str(error))
        except Exception:
            outcome = Outcome("crashed", traceback.format_exc(limit=-3).strip())
        if x is not None and outcome.objective is not None:
            write_solution(solution_path, problem, x, outcome.objective)
        return dataclasses.replace(outcome, model=facts_of(problem))

    def _config(self, contender: Contender) -> Config | None:
        """Composed once: the code that was loaded then is what all later runs execute."""
        if contender.name not in self._configs:
            config = None
            try:
                if contender.kind == "config":
                    # The command has given these warnings.
                    with warnings.catch_warnings(action="ignore"):
                        config = compose_config(contender.overrides, contender.config_dirs)
                identity = config_identity(config) if config else solver_identity(contender.name)
            except Error:
                if contender.is_candidate:
                    raise
                identity = None
            if identity != contender.identity and not contender.is_candidate:
                raise _Changed(f"The code or the config of '{contender.name}'")
            self._configs[contender.name] = config
        return self._configs[contender.name]

    def _read(self, job: Job, limits: dict[str, int]) -> Problem:
        instance = job.instance
        if self._last_read is None or self._last_read[0] != (instance, limits):
            self._last_read = None
            try:
                problem = read_model(instance.path, limits)
            finally:
                if content_of(instance.path) != instance.sha256:
                    raise _Changed(instance.path)
            self._last_read = (instance, limits), problem
        return self._last_read[1]

    def _search(
        self, job: Job, problem: Problem, config: Config
    ) -> tuple[Outcome, np.ndarray | None]:
        config = config.with_settings(seed=job.seed, time_limit=job.time_limit)
        if job.stop_at is not None:
            config = config.with_settings(target=_target(job, problem))
        result = solve_configured(problem, config, None, [self])
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        for name in config.outside_names if result.steps else ():
            if not result.plugins[name]["took_part"]:
                warnings.warn(f"Plugin '{name}' sat out, so it had no effect.", stacklevel=1)
        outcome = Outcome(
            "no_solution" if result.objective is None else "feasible",
            message=result.proof or "",
            objective=result.objective,
            seconds_to_best=result.seconds_to_best,
            seconds=result.search_seconds,
            steps=int(result.steps),
            stop_reason=result.stop_reason,
            operators=result.operators,
            history=[(float(found.seconds), found.objective) for found in result.history],
            strategies=result.strategies,
            counters=result.counters,
            replaced=result.replaced,
            stand_ins={
                plugin.name: list(absent)
                for plugin, _, absent in config.stand_ins
                if plugin.name in self._active
            },
            history_steps=[int(found.step) for found in result.history],
            history_efforts=[int(found.effort or 0) for found in result.history],
            effort=int(result.effort),
            plugins=result.plugins,
            timeline=result.timeline,
            processor_share=result.processor_share,
        )
        return outcome, result.x

    def _call(self, job: Job, problem: Problem) -> tuple[Outcome, np.ndarray | None]:
        limit = job.time_limit
        assert limit is not None
        attempt = Attempt(
            problem,
            limit,
            job.seed,
            _target(job, problem),
            lambda seconds: self._heartbeat(limit - seconds),
        )
        try:
            with interrupts_held_back():
                attempt._make(load_solver(job.contender.name)())
        except ImportError as error:
            raise Skipped(str(error)) from error
        seconds = attempt.seconds
        seconds_to_best, objective = attempt.history[-1] if attempt.history else (None, None)
        reason = "time_limit" if seconds >= 0.98 * limit else "finished"
        rejected = f"{attempt.n_rejected} of its solutions failed the check"
        outcome = Outcome(
            "no_solution" if objective is None else "feasible",
            message=rejected if attempt.n_rejected else "",
            objective=objective,
            seconds_to_best=seconds_to_best,
            seconds=seconds,
            stop_reason="target" if attempt.reached_target else reason,
            history=attempt.history,
            processor_share=attempt._processor_share(),
        )
        return outcome, attempt.x


def _target(job: Job, problem: Problem) -> float | None:
    if job.stop_at is None:
        return None
    # Just inside the tolerance, so that rounding cannot stop a run that has not reached it.
    return job.stop_at + (0.999 if problem.sense == "min" else -0.999) * tolerance(job.stop_at)
