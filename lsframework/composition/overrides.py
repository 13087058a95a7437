"""Hydra's override syntax, and its composition of config files, without its global state."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra.core.override_parser.types import Glob
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from lsframework.composition import hydra_composer
from lsframework.errors import ConfigError

#: Their values are taken as typed: Hydra's grammar rejects or rewrites many file names.
PATH_KEYS = ("instance", "initial", "solution", "trace", "plot", "instances", "out")
#: The values that switch something on or off. YAML reads `on` and `off` as true and false.
ON = ("on", True, None)
OFF = ("off", "none", "null", False, None)
_FAULTS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError)
_OVERRIDE = re.compile(r"(?P<prefix>\+{0,2}|~)(?P<key>[\w./@-]+)(=(?P<value>.*))?", re.DOTALL)


class Override(NamedTuple):
    key: str
    value: Any
    deletes: bool = False


def is_override(argument: str) -> bool:
    """Whether a command-line argument has the form `key=value` or `~key`."""
    match = _OVERRIDE.fullmatch(argument)
    return bool(match and (match["value"] is not None or re.fullmatch(r"~[\w.]+", argument)))


def key_of(word: str) -> str:
    return word.lstrip("+~").partition("=")[0]


def is_for_hydra(word: str) -> bool:
    """Whether it sets Hydra's own config, as `hydra/launcher=joblib` does."""
    return bool(re.match(r"\+{0,2}hydra[./][\w./@-]*=|~hydra[./]", word))


def parse(text: str) -> Override:
    match = _OVERRIDE.fullmatch(text) if isinstance(text, str) else None
    if match is None or not is_override(text):
        raise ConfigError(f"{text!r} is no override: write key=value.")
    key, value = match["key"], match["value"]
    if match["prefix"] == "~":
        return Override(key, None, deletes=True)
    if key in PATH_KEYS:
        return Override(key, None if value in ("", "null") else _unquoted(value))
    if key == "plugins":
        items = re.findall(
            r"""\s*('[^']*'|"[^"]*"|[^,]+)""", value.removeprefix("[").removesuffix("]")
        )
        return Override(key, [_unquoted(item.strip()) for item in items])
    override = parse_with_hydra(text)
    if override.is_sweep_override():
        raise ConfigError(f"'{text}' gives several values. Add -m to run each of them.")
    return Override(key, override.value())


def expand_sweeps(texts: Sequence[str], files: ConfigFiles) -> list[list[str]]:
    """One list of overrides for each combination of the swept values."""

    def alternatives(text: str) -> list[str]:
        key, _, value = text.partition("=")
        if key.lstrip("+") in PATH_KEYS and value.startswith("glob("):
            raise ConfigError(f"{text}: glob() matches config options. List the files instead.")
        if key.lstrip("+") == "instance" and not os.path.exists(_unquoted(value)):
            return [f"{key}={path}" for path in value.split(",")]
        if key.lstrip("+") in (*PATH_KEYS, "plugins") or text.startswith("~"):
            return [text]
        override = parse_with_hydra(text)
        if not override.is_sweep_override():
            return [text]
        if isinstance(pattern := override._value, Glob):
            values = pattern.filter(files.options(key.lstrip("+")))
        elif override.is_discrete_sweep():
            values = list(override.sweep_string_iterator())
        else:
            values = []
        if not values:
            raise ConfigError(f"'{text}' gives no list of values to run.")
        return [f"{key}={value}" for value in values]

    return [list(combination) for combination in itertools.product(*map(alternatives, texts))]


class ConfigFiles:
    """The built-in config groups, and those in further folders."""

    def __init__(self, folders: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.folders = []
        for folder in folders:
            path = Path(os.path.expanduser(folder)).resolve()
            if not path.is_dir():
                raise ConfigError(f"Config folder {folder} does not exist.")
            self.folders.append(str(path))
        self.folders.append(str(resources.files("lsframework_conf")))

    def options(self, group: str) -> list[str]:
        return hydra_composer.options(self.folders, group)

    def hydra_node(self, name: str) -> dict[str, Any] | None:
        """What the config `name` itself says about Hydra. None if it does not mention it."""
        try:
            return hydra_composer.hydra_node(self.folders, name)
        except (*_FAULTS, OSError):
            return None  # `compose` says what is wrong with the file.

    def compose(self, choices: dict[str, Any], name: str = "config") -> dict[str, Any]:
        """The config `name` with these options of its groups, interpolations unresolved."""
        texts = [
            f"{group}=[{','.join(option)}]" if isinstance(option, list) else f"{group}={option}"
            for group, option in choices.items()
        ]
        try:
            return hydra_composer.compose(self.folders, name, texts)
        except _FAULTS as error:
            cause = str(error) or str(error.__cause__)
            raise ConfigError(cause.partition("\nConfig search path")[0].strip()) from error


def resolve(tree: dict[str, Any]) -> dict[str, Any]:
    """The tree with its `${…}` interpolations filled in."""
    if "${" not in repr(tree):
        return tree
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(tree), resolve=True)
    except OmegaConfBaseException as error:
        raise ConfigError(str(error).splitlines()[0]) from error
    return resolved


def parse_with_hydra(text: str) -> Any:
    try:
        return hydra_composer.parse_override(text)
    except HydraException as error:
        raise ConfigError(f"Cannot parse '{text}': {str(error).splitlines()[0]}") from error


def _unquoted(value: str) -> str:
    is_quoted = len(value) >= 2 and value[0] == value[-1] and value[0] in "'\""
    return value[1:-1] if is_quoted else value
