"""`lsframework [FILE] [overrides]`: one run, or a sweep of runs."""

from __future__ import annotations

import argparse
import json
import os
import sys
from pathlib import Path

import yaml

import lsframework
from lsframework.cli.arguments import Parser
from lsframework.cli.display import Display
from lsframework.cli.help import help_text
from lsframework.cli.reading import read_model
from lsframework.cli.signals import Signals
from lsframework.config import Config, compose
from lsframework.errors import ConfigError, Error
from lsframework.overrides import ConfigFiles, expand_sweeps, is_override
from lsframework.search.run import Observer, Run
from lsframework.solving import UnsavedResult, solve_configured

EXAMPLE = Path(lsframework.__file__).with_name("example.lp")
# The example needs less than the default time limit.
_DEFAULT_SECONDS, _EXAMPLE_SECONDS = 10.0, 2.0


def main(arguments: list[str], signals: Signals) -> int:
    options = _parser().parse_intermixed_args(arguments)
    if options.help:
        print(help_text(ConfigFiles(options.config_dir)))
        return 0
    overrides = [
        word
        for word in options.words
        if is_override(word) and not os.path.isfile(os.path.expanduser(word))
    ]
    files = [word for word in options.words if word not in overrides]
    if len(files) > 1 and not options.multirun:
        raise ConfigError(f"Several files were given ({', '.join(files)}). Add -m to solve each.")
    if files and any(word.lstrip("+").startswith("instance=") for word in overrides):
        raise ConfigError(f"The model is given twice: as {files[0]} and as instance=.")

    jobs = (
        expand_sweeps(overrides, ConfigFiles(options.config_dir))
        if options.multirun
        else [overrides]
    )
    planned = [
        (
            [file, *job] if file else job,
            compose(
                job, {"instance": file} if file else {}, (), options.config_dir, options.config_name
            ),
        )
        for file in files or [None]
        for job in jobs
    ]
    if options.cfg:
        print(
            yaml.safe_dump_all([config.as_dict() for _, config in planned], sort_keys=False), end=""
        )
        return 0
    if len(planned) == 1:
        return _solve(*planned[0], signals)
    return _sweep(planned, signals)


def _parser() -> argparse.ArgumentParser:
    parser = Parser("lsframework", add_help=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="version", version=lsframework.__version__)
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", default=[])
    parser.add_argument("-cn", "--config-name", default="config")
    return parser


def _sweep(planned: list[tuple[list[str], Config]], signals: Signals) -> int:
    worst = 0
    for number, (words, config) in enumerate(planned):
        print(
            f"#{number}: {' '.join(words)}", file=sys.stderr if config.settings.json else sys.stdout
        )
        try:
            worst = max(worst, _solve(words, _with_numbered_outputs(config, number), signals))
        except Error as error:
            print(f"error: {error}", file=sys.stderr)
            worst = 2
        if signals.received:
            break
    return worst


def _with_numbered_outputs(config: Config, number: int) -> Config:
    """`best.sol` becomes `best-0.sol`, so that no job overwrites another's file."""
    for key in ("solution", "trace", "plot"):
        if path := getattr(config.settings, key):
            stem, suffix = os.path.splitext(path)
            config = config.with_settings(**{key: f"{stem}-{number}{suffix}"})
    return config


class _StopOnSignal(Observer):
    def __init__(self, signals: Signals) -> None:
        self._signals = signals

    def started(self, run: Run) -> None:
        self._signals.stop_search = lambda: run.stop("interrupted")


def _solve(words: list[str], config: Config, signals: Signals) -> int:
    settings = config.settings
    is_limited = any(word.lstrip("+").startswith(("time_limit=", "max_steps=")) for word in words)
    if settings.instance is None and not is_limited and settings.time_limit == _DEFAULT_SECONDS:
        config = config.with_settings(time_limit=_EXAMPLE_SECONDS)
    signals.stop_search = None
    failure = None
    with Display(quiet=settings.json) as display:
        problem = read_model(settings.instance or EXAMPLE, settings.limits)
        display.introduce(problem, config)
        try:
            result = solve_configured(problem, config, None, [_StopOnSignal(signals), display])
        except UnsavedResult as error:
            result, failure = error.result, error
        display.summarize(result, is_saved=failure is None)
    if settings.json:
        # JSON has no infinity, so a parameter such as zeta=inf becomes text.
        print(json.dumps(json.loads(json.dumps(result.to_dict(), default=str), parse_constant=str)))
    if failure:
        raise failure
    return 1 if result.objective is None else 0
