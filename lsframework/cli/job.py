"""One solve of the command, alone or in a sweep."""

from __future__ import annotations

import dataclasses
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from lsframework.cli.complaints import print_error
from lsframework.cli.signals import Signals
from lsframework.composition.config import DEFAULT_SECONDS, Config
from lsframework.errors import Error
from lsframework.formats.configured import read_model
from lsframework.output.display import Display
from lsframework.running.run import Observer, Run
from lsframework.running.watchdog import StuckHook, running_hooks
from lsframework.solving import UnsavedResult, solve_configured

EXAMPLE = Path(__file__).with_name("example.lp")
# The example needs less than the default time limit.
_EXAMPLE_SECONDS = 2.0


class Finished(NamedTuple):
    """A job can have both a result and an error, as when its solution cannot be saved."""

    words: list[str]
    wants_json: bool
    result: dict[str, Any] | None = None
    sense: str = "min"
    error: str | None = None

    @property
    def objective(self) -> float | None:
        return self.result["objective"] if self.result else None

    @property
    def exit_status(self) -> int:
        return 2 if self.error is not None else int(self.objective is None)

    def as_json(self) -> str:
        # JSON has no infinity, so a parameter such as zeta=inf becomes text.
        return json.dumps(json.loads(json.dumps(self.result, default=str), parse_constant=str))

    def print_json(self) -> None:
        if self.wants_json and self.result:
            print(self.as_json())


class _StopOnSignal(Observer):
    def __init__(self, signals: Signals) -> None:
        self._signals = signals

    def started(self, run: Run) -> None:
        self._signals.stop_search = lambda: run.stop("interrupted")


def solve_job(
    words: list[str], config: Config, signals: Signals, quiet: bool = False, recorded: bool = False
) -> Finished:
    """Prints its error, and unless `quiet` its progress. JSON and `recorded` keep the history."""
    settings = config.settings
    is_limited = any(word.lstrip("+").startswith(("time_limit=", "max_steps=")) for word in words)
    if settings.instance is None and not is_limited and settings.time_limit == DEFAULT_SECONDS:
        config = config.with_settings(time_limit=_EXAMPLE_SECONDS)
    signals.stop_search, signals.running_hooks = None, running_hooks
    finished, failure = Finished(words, settings.json), None
    try:
        with Display(quiet=quiet or settings.json) as display:
            problem = read_model(settings.instance or EXAMPLE, settings.limits)
            display.introduce(problem, config)
            try:
                result = solve_configured(problem, config, None, [_StopOnSignal(signals), display])
            except (UnsavedResult, StuckHook) as error:
                if error.result is None:
                    raise
                result, failure = error.result, error
            display.summarize(result, is_saved=not isinstance(failure, UnsavedResult))
        if not (settings.json or recorded):
            result = dataclasses.replace(result, history=())
        finished = finished._replace(result=result.to_dict(), sense=problem.sense)
        if failure:
            raise failure
    except Error as error:
        print_error(error)
        return finished._replace(error=str(error))
    return finished


def with_numbered_outputs(config: Config, number: int) -> Config:
    """`best.sol` becomes `best-0.sol`, so that no job overwrites another's file."""
    for key in ("solution", "trace", "plot"):
        if path := getattr(config.settings, key):
            stem, suffix = os.path.splitext(path)
            config = config.with_settings(**{key: f"{stem}-{number}{suffix}"})
    return config
