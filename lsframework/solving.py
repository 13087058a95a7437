"""`solve`: wires a problem and a config to a run, and the run to a result."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from lsframework.config import Config, compose
from lsframework.errors import ConfigError, ModelError
from lsframework.files import require_writable
from lsframework.outputs import SolutionFile, TraceFile
from lsframework.plot import PlotFile
from lsframework.problem import Problem
from lsframework.registry import PluginSource
from lsframework.result import Result, Solution, Status
from lsframework.search.proofs import crossed_bounds, impossible_row
from lsframework.search.run import Observer, Run
from lsframework.search.structure import Structure
from lsframework.start import Initial, starting_point

_COUNTS = ("evaluated", "applied", "improved_best")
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
    from lsframework.cli.display import Display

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
    start = starting_point(problem, settings.initial if initial is None else initial)
    if proof := crossed_bounds(problem):
        return _infeasible(problem, config, start, proof)
    structure = Structure(problem)
    if proof := impossible_row(structure):
        return _infeasible(problem, config, start, proof)
    if np.array_equal(problem.lower, problem.upper) and not problem.evaluate(start).feasible:
        return _infeasible(
            problem, config, start, "All variables are fixed, and a row is violated."
        )

    run = Run(structure, start, config, [*writers.values(), *observers])
    run.execute()
    result = _result(problem, run)
    for search in run.searches:
        search.close()
    for key, writer in writers.items():
        if writer.failure:
            raise UnsavedResult(f"Cannot write {getattr(settings, key)}: {writer.failure}", result)
    return result


class UnsavedResult(ConfigError):
    """The search ended, but an output file could not be written. `result` has all it found."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


class _Callback(Observer):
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


def _operator_counts(config: Config, run: Run | None) -> dict[str, dict[str, int]]:
    totals = {
        plugin.name: np.zeros(len(_COUNTS), int)
        for plugin, _ in config.plugins
        if plugin.group == "operators"
    }
    for search in run.searches if run else ():
        for number in range(search.state.n_operators):
            totals[search.plugins[number].name] += search.state._counts[number]
    return {name: dict(zip(_COUNTS, total.tolist(), strict=True)) for name, total in totals.items()}


def _infeasible(problem: Problem, config: Config, start: np.ndarray, proof: str) -> Result:
    return Result(
        status="infeasible",
        stop_reason="proved",
        objective=None,
        x=None,
        variable_names=problem.variable_names,
        steps=0,
        search_seconds=0.0,
        seconds_to_best=None,
        history=(),
        operators=_operator_counts(config, None),
        violated_rows=problem.evaluate(start).violated_rows,
        proof=proof,
        config=config.as_dict(),
    )


def _result(problem: Problem, run: Run) -> Result:
    best = run.incumbent.best
    status: Status = "no_solution" if best is None else "optimal" if run.is_optimal else "feasible"
    closest = min(
        (search.state for search in run.searches), key=lambda state: state._least_violation
    )
    assert run.stop_reason is not None
    return Result(
        status=status,
        stop_reason=run.stop_reason,
        objective=best.objective if best else None,
        x=best.x if best else None,
        variable_names=problem.variable_names,
        steps=run.steps,
        search_seconds=run.seconds,
        seconds_to_best=best.seconds if best else None,
        history=tuple(run.incumbent.history),
        operators=_operator_counts(run.config, run),
        violated_rows={} if best else problem.evaluate(closest.best_value).violated_rows,
        proof=None,
        config=run.config.as_dict(),
    )
