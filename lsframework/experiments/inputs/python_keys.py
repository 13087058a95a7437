"""An experiment's keys as Python values, turned into the words and files of the command."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import lsframework
from lsframework.composition.kinds import Plugin
from lsframework.errors import ConfigError
from lsframework.experiments.inputs.definition import as_overrides
from lsframework.experiments.inputs.instances import model_files
from lsframework.experiments.inputs.sources import file_digest
from lsframework.model.modeling import as_problem

_HASH_DIGITS = 16


def listed_words(overrides: Any) -> list[str]:
    """One override stands for a list of one."""
    given = _plain(overrides)
    return list(map(str, given if isinstance(given, list) else [given]))


def words_of(keys: Mapping[str, Any]) -> Iterator[str]:
    """The `key=value` texts that say the same on the command line."""
    for key, value in _plain(keys).items():
        if key == "configs" and isinstance(value, dict):
            yield from (_config_word(name, config) for name, config in value.items())
        elif key == "space" and isinstance(value, dict):
            yield from words_of({f"space.{name}": values for name, values in value.items()})
        elif isinstance(value, str):
            yield f"{key}={value}"
        elif value != {}:
            yield from as_overrides(key, value)


def _config_word(name: str, config: Any) -> str:
    if not re.fullmatch(r"[\w.-]+", name):
        raise ConfigError(f"{name!r} is no name for a config: use letters, digits, _, . and -.")
    if config is None:
        return f"~configs.{name}"
    words = words_of(config) if isinstance(config, dict) else listed_words(config)
    return f"configs.{name}=[{','.join(words)}]"


def _plain(value: Any) -> Any:
    """Only what a YAML file could hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, Iterable):
        return list(map(_plain, value))
    if issubclass(kind := value if isinstance(value, type) else type(value), Plugin):
        raise ConfigError(
            f"Give the plugin {kind.__name__} as a file, since other processes make the runs. In a "
            "notebook, begin its cell with `%%writefile mine.py`, and pass 'mine.py'."
        )
    raise ConfigError(f"{value!r} is no value for a key of an experiment.")


def instance_files(instances: Any, out: Path) -> dict[str, Path]:
    """Each instance's file. That of a `Problem` or a `Model` is written to `out`."""
    if isinstance(instances, str) or not isinstance(instances, Iterable):
        instances = [instances]
    is_named = isinstance(instances, Mapping)
    files: dict[str, Path] = {}
    for key, given in instances.items() if is_named else enumerate(instances):
        if isinstance(given, str | os.PathLike):
            found = model_files(given)
        else:
            problem = as_problem(given, "an experiment's instances")
            found = {problem.name or "model": _written(problem, out / "instances")}
        for name, path in found.items():
            if is_named:
                name = str(key) if len(found) == 1 else f"{key}_{name}"
            while name in files:
                name = f"{name}_{key}"
            files[name] = path
    if not files:
        raise ConfigError("instances is empty.")
    return files


def _written(problem: lsframework.Problem, folder: Path) -> Path:
    """Named after its content, so that experiments that share `out` cannot replace each other's."""
    draft = folder / f"{uuid.uuid4().hex}.lp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(f"Cannot write {folder}: {error.strerror}.") from error
    lsframework.write(problem, draft)
    return draft.replace(draft.with_stem(file_digest(draft)[:_HASH_DIGITS]))
