"""`solve`: wires a problem and a config to a run, and the run to a result."""

from __future__ import annotations

import dataclasses
import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from lsframework.composition.config import Config, compose
from lsframework.composition.registry import PluginSource
from lsframework.debug.explained_search import ExplainedSearch
from lsframework.debug.reductions import check_reductions
from lsframework.errors import ConfigError, ModelError
from lsframework.formats.files import require_writable
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.output.display import Display
from lsframework.output.plot import PlotFile
from lsframework.output.solution_file import SolutionFile
from lsframework.output.trace import TraceFile
from lsframework.search.counters import summed_counters
from lsframework.search.incumbent import n_terms_of
from lsframework.search.outcome import infeasible_result, result_of
from lsframework.search.presolving import Presolved
from lsframework.search.proofs import crossed_bounds, impossible_row
from lsframework.search.result import Result, Solution
from lsframework.search.run import Observer, Run
from lsframework.search.start import Initial, starting_point
from lsframework.search.stopwatch import Stopwatch
from lsframework.search.structure import Structure
from lsframework.search.watchdog import Watchdog, stuck_hook

_Writer = SolutionFile | TraceFile | PlotFile


def solve(
    problem: Problem,
    overrides: Iterable[str] = (),
    *,
    plugins: Sequence[PluginSource] = (),
    initial: Initial | None = None,
    callback: Callable[[Solution], bool | None] | None = None,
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
        verbose: print progress and a summary, as the command does.
        config_dir: a folder with further options for the config groups.
        settings: config keys, such as `time_limit`, `seed`, `max_steps`, `target` or `threads`.

    Ctrl-C ends the search and returns the best solution so far.
    """
    if hasattr(problem, "to_problem"):
        problem = problem.to_problem()
    if not isinstance(problem, Problem):
        raise ModelError(f"solve() takes a Problem, not {type(problem).__name__}. See read().")
    if isinstance(overrides, str):
        overrides = [overrides]
    if isinstance(plugins, str) or not isinstance(plugins, Iterable):
        plugins = [plugins]
    config = compose(overrides, settings, plugins, [config_dir] if config_dir else [])
    observers = [_Callback(callback)] if callback else []
    if not verbose:
        return solve_configured(problem, config, initial, observers)
    with Display() as display:
        display.introduce(problem, config)
        result = solve_configured(problem, config, initial, [*observers, display])
        display.summarize(result)
    return result


def solve_configured(
    problem: Problem,
    config: Config,
    initial: Initial | None = None,
    observers: Sequence[Observer] = (),
) -> Result:
    """`solve` with a finished config."""
    settings = config.settings
    writers = _writers(problem, config)
    initial = settings.initial if initial is None else initial
    given = starting_point(problem, initial, TOLERANCE)
    start = np.clip(given, problem.lower, problem.upper) + 0.0
    if proof := crossed_bounds(problem):
        return infeasible_result(problem, config, start, proof)
    limit = math.inf if settings.time_limit is None else settings.time_limit
    with Watchdog(config, n_terms_of(problem)) as watchdog:
        stopwatch = Stopwatch()
        presolved, structure, proof = watchdog.call(0, limit, _presolve, problem, config, stopwatch)
        if structure is None:
            result = infeasible_result(problem, config, start, proof)
            return dataclasses.replace(result, counters=summed_counters(presolved.plugins.items()))
        first = watchdog.call(0, limit - stopwatch.seconds, presolved.reduce, start)
        searched = config if initial is None else config.without("start")
        searches, spent = [], stopwatch.seconds
        for thread in range(settings.threads):
            arguments = structure, first, searched, thread
            searches.append(watchdog.call(thread, limit - spent, ExplainedSearch, *arguments))
            spent += searches[-1].stopwatch.seconds
        run = Run(config, presolved, searches, [*writers.values(), *observers])
        if initial is not None and (presolved.names or np.any(given != start)):
            # Presolve or the exact bounds may have cut the user's solution off.
            run.incumbent.consider(given, 0.0)
        run.execute(watchdog, spent)
        result = watchdog.call(0, 0.0, result_of, run)
    run.close()
    for call in run.stuck_calls[:1]:
        if run.stop_reason == "time_limit":
            raise stuck_hook(call, result)
        warnings.warn(str(stuck_hook(call)), stacklevel=3)
    for key, writer in writers.items():
        if writer.failure:
            raise UnsavedResult(f"Cannot write {getattr(settings, key)}: {writer.failure}", result)
    return result


def _presolve(
    problem: Problem, config: Config, stopwatch: Stopwatch
) -> tuple[Presolved, Structure | None, str]:
    """Without a structure, the text says why there is no solution."""
    presolved = Presolved(problem, config.of_group("presolve"), stopwatch)
    if config.settings.debug:
        check_reductions(presolved)
    structure, proof = _structure_or_proof(presolved.problem)
    if structure is None and not presolved.is_exact:
        presolved = Presolved(problem)
        return presolved, *_structure_or_proof(presolved.problem)
    after = f"After presolve ({', '.join(presolved.names)}): " if presolved.names else ""
    return presolved, structure, after + proof


def _structure_or_proof(problem: Problem) -> tuple[Structure | None, str]:
    """The problem as the search sees it, or else why it has no solution."""
    if proof := crossed_bounds(problem):
        return None, proof
    structure = Structure(problem)
    if proof := impossible_row(structure):
        return None, proof
    is_fixed = np.array_equal(problem.lower, problem.upper)
    if is_fixed and not problem.evaluate(problem.lower).feasible:
        return None, "All variables are fixed, and a row is violated."
    return structure, ""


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
