"""`solve`: wires a problem and a config to a run, and the run to a result."""

from __future__ import annotations

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from lsframework.composition.config import Config, compose
from lsframework.composition.registry import PluginSource
from lsframework.errors import ConfigError
from lsframework.formats.files import require_writable
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.modeling import as_problem
from lsframework.model.problem import Problem
from lsframework.output.display import Display
from lsframework.output.plot import PlotFile
from lsframework.output.solution_file import SolutionFile
from lsframework.output.trace import TraceFile
from lsframework.running.accounting import warn_of_accounts
from lsframework.running.claims import variable_at_the_limit
from lsframework.running.incumbent import Incumbent, n_terms_of
from lsframework.running.outcome import infeasible_result, result_of
from lsframework.running.preparation import Preparation
from lsframework.running.presolving import Formulation
from lsframework.running.proofs import crossed_bounds
from lsframework.running.result import Result, Solution
from lsframework.running.run import Observer, Run
from lsframework.running.start import Initial, completed_start, given_values, starting_point
from lsframework.running.watchdog import Watchdog, stuck_hook

# A run with max_gap says after so many seconds that it has no bound, since it may never end.
_SECONDS_FOR_A_BOUND = 5.0
_Writer = SolutionFile | TraceFile | PlotFile


def solve(
    problem: Problem,
    overrides: Iterable[str] = (),
    *,
    plugins: Sequence[PluginSource] = (),
    initial: Initial | None = None,
    callback: Callable[[Solution], bool | None] | None = None,
    stop: threading.Event | None = None,
    verbose: bool = False,
    config_dir: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Result:
    """Search for a good solution of `problem`.

    Args:
        overrides: as on the command line, such as `["preset=best"]`.
        plugins: further plugins to switch on: classes, instances or Python files.
        initial: a start, as an array (NaN where open), values by name, or a .sol file.
        callback: sees each improvement, and stops the run by returning True.
        stop: an event that any thread can set to end the search, as Ctrl-C does.
        verbose: print progress and a summary, as the command does.
        config_dir: a folder with further options for the config groups.
        settings: config keys, such as `time_limit`, `seed`, `max_effort`, `target` or `threads`.

    Ctrl-C ends the search and returns the best solution so far.
    """
    problem = as_problem(problem, "solve")
    if isinstance(overrides, str):
        overrides = [overrides]
    if isinstance(plugins, str) or not isinstance(plugins, Iterable):
        plugins = [plugins]
    if stop is not None and not callable(getattr(stop, "is_set", None)):
        raise ConfigError(f"stop must be a threading.Event, not a {type(stop).__name__}.")
    config = compose(overrides, settings, plugins, [config_dir] if config_dir else [])
    observers = [_Callback(callback)] if callback else []
    if not verbose:
        return solve_configured(problem, config, initial, observers, stop)
    with Display() as display:
        display.introduce(problem, config)
        result = solve_configured(problem, config, initial, [*observers, display], stop)
        display.summarize(result)
    return result


def solve_configured(
    problem: Problem,
    config: Config,
    initial: Initial | None = None,
    observers: Sequence[Observer] = (),
    stop: threading.Event | None = None,
) -> Result:
    """`solve` with a finished config."""
    settings = config.settings
    writers = _writers(problem, config)
    initial = settings.initial if initial is None else initial
    partial = given_values(problem, initial)
    given = starting_point(problem, None if initial is None else partial, TOLERANCE)
    start = np.clip(given, problem.lower, problem.upper) + 0.0
    if refutation := crossed_bounds(problem):
        return infeasible_result(problem, config, start, refutation)
    with Watchdog(config, n_terms_of(problem)) as watchdog:
        has_callback = any(observer.may_stop for observer in observers)
        incumbent, seconds = Incumbent(problem, settings.n_solutions or 1, has_callback), 0.0
        if initial is not None:
            began = time.perf_counter()
            if (completed := completed_start(problem, partial, settings, stop)) is not None:
                incumbent.consider(completed, seconds := time.perf_counter() - began)
            # Presolve or the exact bounds may cut the user's solution off.
            incumbent.consider(given, 0.0)
        prepare = Preparation(problem, config, watchdog, start, initial is not None)
        prepared = prepare(Formulation(), incumbent.best, seconds)
        if prepared.claim:
            proof = prepared.claim.proof
            return infeasible_result(problem, config, start, proof, prepared.presolved)
        run = Run(config, incumbent, prepared, [*writers.values(), *observers, _GapWarning()], stop)
        run.execute(watchdog, prepare)
        result = watchdog.call(0, 0.0, result_of, run)
    run.close()
    _warn_if_unbounded(problem, result)
    warn_of_accounts(result, config)
    for call in run.stuck_calls[:1]:
        if run.stop_reason == "time_limit":
            raise stuck_hook(call, result)
        warnings.warn(str(stuck_hook(call)), stacklevel=3)
    for key, writer in writers.items():
        if writer.failure:
            raise UnsavedResult(f"Cannot write {getattr(settings, key)}: {writer.failure}", result)
    return result


def _warn_if_unbounded(problem: Problem, result: Result) -> None:
    if result.status != "feasible" or result.x is None:
        return
    if (variable := variable_at_the_limit(problem, result.x)) is not None:
        value = result.x[variable]
        warnings.warn(
            f"The model may be unbounded: variable {problem.variable_names[variable]} has no "
            f"{'upper' if value > 0 else 'lower'} bound, and has reached {value:.3g}.",
            stacklevel=4,
        )


class UnsavedResult(ConfigError):
    """The search ended, but an output file could not be written. `result` has all it found."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


class _Callback(Observer):
    may_stop = True

    def __init__(self, callback: Callable[[Solution], bool | None]) -> None:
        self._callback = callback

    def improved(self, run: Run, solution: Solution) -> None:
        if self._callback(solution):
            run.stop("callback")


class _GapWarning(Observer):
    _has_warned = False

    def ticked(self, run: Run) -> None:
        if run.seconds > _SECONDS_FOR_A_BOUND:
            self.finished(run)

    def finished(self, run: Run) -> None:
        is_wanted = run.config.settings.max_gap is not None and not run.claim
        if is_wanted and not self._has_warned and run.bound is None:
            self._has_warned = True
            warnings.warn(
                "max_gap has had no effect, since the run has found no bound. That needs "
                "preset=best, and mostly a linear or convex model.",
                stacklevel=1,
            )


def _writers(problem: Problem, config: Config) -> dict[str, _Writer]:
    """The run's output files, by their config key."""
    settings = config.settings
    paths = {
        key: os.path.expanduser(path)
        for key in ("solution", "trace", "plot")
        if (path := getattr(settings, key))
    }
    taken = (
        {os.path.realpath(os.path.expanduser(settings.instance))} if settings.instance else set()
    )
    for key, path in paths.items():
        if os.path.realpath(path) in taken:
            raise ConfigError(f"{key}={path} would overwrite another file of this run.")
        taken.add(os.path.realpath(path))
        require_writable(path)
    kinds: dict[str, type[_Writer]] = {
        "solution": SolutionFile,
        "trace": TraceFile,
        "plot": PlotFile,
    }
    return {key: kinds[key](path, problem) for key, path in paths.items()}
