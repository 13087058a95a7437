"""`lsframework [FILE] [overrides]`: one run, or a sweep of runs."""

from __future__ import annotations

import argparse
import os

import yaml

import lsframework
from lsframework.cli.arguments import Parser
from lsframework.cli.help import help_text
from lsframework.cli.job import solve_job
from lsframework.cli.signals import Signals
from lsframework.cli.sweep import summarize, sweep
from lsframework.composition.config import compose
from lsframework.composition.overrides import (
    ConfigFiles,
    expand_sweeps,
    is_for_hydra,
    is_override,
    key_of,
    parse,
)
from lsframework.errors import ConfigError


def main(arguments: list[str], signals: Signals) -> int:
    options = _parser().parse_intermixed_args(arguments)
    if options.help:
        print(help_text(ConfigFiles(options.config_dir)))
        return 0
    overrides = [
        word
        for word in options.words
        if is_override(word) or is_for_hydra(word)
        if not os.path.isfile(os.path.expanduser(word))
    ]
    files = [word for word in options.words if word not in overrides]
    hydra_words = list(filter(is_for_hydra, overrides))
    is_hydra_app = _is_hydra_app(options, hydra_words)
    if len(files) > 1 and not options.multirun:
        raise ConfigError(f"Several files were given ({', '.join(files)}). Add -m to solve each.")
    if files and any(word.lstrip("+").startswith("instance=") for word in overrides):
        raise ConfigError(f"The model is given twice: as {files[0]} and as instance=.")
    if options.cfg == "hydra" or (is_hydra_app and not options.cfg):
        return _run_as_hydra_app(options, files, overrides, signals)

    overrides = [word for word in overrides if word not in hydra_words]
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
    if len(planned) > 1:
        return sweep(planned, signals)
    finished = solve_job(*planned[0], signals)
    finished.print_json()
    return summarize({0: finished}) if options.multirun else finished.exit_status


def _parser() -> argparse.ArgumentParser:
    parser = Parser("lsframework", add_help=False)
    parser.add_argument("words", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="version", version=lsframework.__version__)
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra"])
    parser.add_argument("--resolve", action="store_true")
    parser.add_argument("-cd", "--config-dir", action="append", default=[])
    parser.add_argument("-cn", "--config-name", default="config")
    return parser


def _is_hydra_app(options: argparse.Namespace, hydra_words: list[str]) -> bool:
    """Only a command that asks for Hydra gets its folders. Sets `multirun` as hydra.mode says."""
    folders = options.config_dir
    node = ConfigFiles(folders).hydra_node(options.config_name) if folders else None
    modes = [word.partition("=")[2] for word in hydra_words if key_of(word) == "hydra.mode"]
    if [(node or {}).get("mode"), *modes][-1] == "MULTIRUN":
        options.multirun = True
    for word in () if options.multirun or options.cfg else hydra_words:
        if key_of(word)[6:].startswith(("launcher", "sweep")):
            raise ConfigError(f"{word} is for sweeps. Add -m.")
    return bool(hydra_words) or (options.multirun and node is not None)


def _run_as_hydra_app(
    options: argparse.Namespace, files: list[str], words: list[str], signals: Signals
) -> int:
    from lsframework.cli import hydra_app
    from lsframework.composition.hydra_loader import Loader

    named = [word for word in words if key_of(word) == "instance"]
    if options.multirun and named:
        models = expand_sweeps(named[-1:], ConfigFiles(options.config_dir))
        files = [path for (word,) in models if (path := parse(word).value)]
        words = [word for word in words if word not in named]
    only = [f"instance='{file}'" for file in files if len(files) == 1]
    loader = Loader([*only, *words], options.config_dir, options.config_name)
    if len(files) > 1:
        loader.sweep_over_models(files)
    if options.cfg:
        hydra_app.print_hydra_config(loader, options.config_name)
        return 0
    return hydra_app.run(loader, options.config_name, options.multirun, signals)
