"""What tuning may change in a config, and between which values."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from hydra.core.override_parser.types import ChoiceSweep, RangeSweep

from lsframework.composition import overrides as syntax
from lsframework.composition.combination import has_rival_strategies
from lsframework.composition.config import Config
from lsframework.composition.parameters import Parameter, checked_value, parameters_of
from lsframework.composition.registry import GROUP_HOOKS
from lsframework.errors import ConfigError, did_you_mean
from lsframework.experiments.inputs.contenders import Contender, as_text, compose_config, suits
from lsframework.experiments.inputs.definition import Definition, list_values

SWITCH = ("on", "off")
# How far a range without a declared end reaches from the parameter's value.
_REACH = 10
_LOG_FROM_RATIO = 50


@dataclass(frozen=True)
class Range:
    """Both ends belong to it."""

    low: float
    high: float
    is_whole: bool
    is_log: bool

    def __str__(self) -> str:
        text = f"interval({self.low:.12g},{self.high:.12g})"
        return f"tag(log,{text})" if self.is_log else text

    def rounded(self, value: float) -> float:
        """Three digits of the value or of the range's width, so that the winner reads well."""
        if self.is_whole:
            return value
        size = value if self.is_log else self.high - self.low
        return min(max(round(value, 2 - math.floor(math.log10(size))), self.low), self.high)


#: A range, or values as an override spells them.
Dimension = Range | tuple[str, ...]


class Space:
    def __init__(self, definition: Definition, start: Contender) -> None:
        self._start = start
        self.config = self._composed([])
        self._n_rows = int(suits(self.config, 1))
        given = {key: _parsed(key, entry) for key, entry in definition.space.items()}
        options = {key: entry for key, entry in given.items() if entry and not _is_parameter(key)}
        declared, self.start = self._parameters(options)
        found: dict[str, Dimension | None] = dict.fromkeys(self._switches(options), SWITCH)
        self.start |= dict.fromkeys(found, "on")
        found |= {key: _declared_range(each, self.start[key]) for key, each in declared.items()}
        for key, entry in given.items():
            if key in declared and entry:
                given[key] = _fitted(key, entry, declared[key])
            elif key not in (*found, *options):
                hint = did_you_mean(key, found) or " --cfg job lists the keys."
                raise ConfigError(f"space.{key}: the config has no such key.{hint}")
        varied = {key: found[key] for key in _matching(list(found), definition.vary)} | given
        self.dimensions = {key: dimension for key, dimension in varied.items() if dimension}
        if all(isinstance(each, tuple) and len(each) == 1 for each in self.dimensions.values()):
            raise ConfigError("There is nothing to tune. Give a key some values: space.KEY=[1,2].")

    def described(self) -> dict[str, str]:
        """In the form that `space.KEY=` takes."""
        return {
            key: str(each) if isinstance(each, Range) else f"[{','.join(each)}]"
            for key, each in self.dimensions.items()
        }

    def changes(self, point: Mapping[str, Any]) -> list[str] | None:
        """The overrides that turn the config into this point. None if it could not run."""
        texts = {}
        for key, dimension in self.dimensions.items():
            value = dimension.rounded(point[key]) if isinstance(dimension, Range) else point[key]
            if key not in self.start or as_text(value) != as_text(self.start[key]):
                texts[key] = f"{key}={as_text(value)}"
        switches = [text for key, text in texts.items() if not _is_parameter(key)]
        try:
            active = _plugin_keys(self._composed(switches))
            changes = switches + [
                text
                for key, text in texts.items()
                if _is_parameter(key) and key.rpartition(".")[0] in active
            ]
            return changes if self._works(self._composed(changes)) else None
        except ConfigError:
            return None

    def _composed(self, changes: list[str]) -> Config:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* has no effect")
            return compose_config([*self._start.overrides, *changes], self._start.config_dirs)

    def _works(self, config: Config) -> bool:
        """It takes the models that the start takes, and does not stop at its first solution."""
        return suits(config, self._n_rows) and _optimizes(config) >= _optimizes(self.config)

    def _switches(self, options: Mapping[str, Dimension]) -> list[str]:
        return [
            key
            for key in _plugin_keys(self.config)
            if not key.startswith(tuple(f"{option}." for option in options))
            and _matters(key, self.config)
            if self._works(self._composed([f"{key}=off"]))
        ]

    def _parameters(
        self, options: Mapping[str, Dimension]
    ) -> tuple[dict[str, Parameter], dict[str, Any]]:
        """The declarations and values, also of the plugins that `options` can bring in."""
        configs = [self.config]
        for key, values in options.items():
            if isinstance(values, Range):
                raise ConfigError(f"space.{key} is no parameter: list its options, as in [on,off].")
            configs += [self._composed([f"{key}={value}"]) for value in values]
        declared: dict[str, Parameter] = {}
        start: dict[str, Any] = {}
        for config in configs:
            for owner, (plugin, parameters) in zip(_plugin_keys(config), config.plugins):
                for parameter in parameters_of(plugin.cls) if _matters(owner, config) else ():
                    declared.setdefault(key := f"{owner}.{parameter.name}", parameter)
                    start.setdefault(key, parameters[parameter.name])
        return declared, start


def _is_parameter(key: str) -> bool:
    return key.count(".") > (3 if key.startswith("members.") else 1)


def _plugin_keys(config: Config) -> list[str]:
    return [plugin.key for plugin, _ in config.plugins]


def _optimizes(config: Config) -> bool:
    return any("optimize" in plugin.hooks for plugin, _ in config.plugins)


def _matters(plugin_key: str, config: Config) -> bool:
    """A schedule has nothing to decide unless strategies compete."""
    if not plugin_key.startswith("schedule."):
        return True
    return has_rival_strategies([(one.plugin.name, one.create()) for one in config.plugins])


def _matching(keys: list[str], patterns: list[str]) -> list[str]:
    def matches(key: str, pattern: str) -> bool:
        return fnmatchcase(key, pattern) or key.startswith(f"{pattern}.")

    for pattern in patterns:
        if pattern != "*" and not any(matches(key, pattern) for key in keys):
            raise ConfigError(f"vary: no key matches '{pattern}'.{did_you_mean(pattern, keys)}")
    return [key for key in keys if any(matches(key, pattern) for pattern in patterns)]


def _declared_range(parameter: Parameter, value: Any) -> Dimension | None:
    kind, low, high = parameter.type.partition(" | ")[0], parameter.minimum, parameter.maximum
    if kind == "bool":
        return ("true", "false")
    if kind not in ("int", "float"):
        return None
    if low is None or high is None or math.isinf(high - low):
        if value is None or math.isinf(value):
            return None
        at_zero = (0, _REACH if kind == "int" else 1)
        near, far = sorted((value / _REACH, value * _REACH)) if value else at_zero
        low = near if low is None else max(low, near)
        high = far if high is None else min(high, far)
    if kind == "int":
        low, high = int(low), int(high)
    is_log = low > 0 and high >= _LOG_FROM_RATIO * low
    return Range(low, high, kind == "int", is_log) if low < high else None


def _parsed(key: str, entry: Any) -> Dimension | None:
    """A list, one value, or a sweep in Hydra's grammar. None leaves the key alone."""
    if key.partition(".")[0] not in (*GROUP_HOOKS, "members") or isinstance(entry, dict):
        raise ConfigError(
            f"space.{key}: tuning changes plugins, as in space.selection.bms.t=[5,9]."
        )
    if isinstance(entry, str) and entry.endswith(")"):
        override = syntax.parse_with_hydra(f"{key}={entry}")
        sweep: Any = override.value()
        if override.is_interval_sweep():
            return Range(sweep.start, sweep.end, isinstance(sweep.start, int), "log" in sweep.tags)
        if override.is_range_sweep() and isinstance(sweep.stop, int) and sweep.step == 1:
            return Range(sweep.start, sweep.stop - 1, True, "log" in sweep.tags)
        if not isinstance(sweep, ChoiceSweep | RangeSweep):
            raise ConfigError(f"space.{key}={entry} gives neither values nor an interval.")
        entry = list(override.sweep_string_iterator())
    elif isinstance(entry, str):
        entry = list_values(key, entry)
    elif entry is None:
        return None
    values = entry if isinstance(entry, list) else [entry]
    if not values:
        raise ConfigError(f"space.{key} needs at least one value.")
    if not _is_parameter(key):  # YAML reads on and off as true and false.
        values = [SWITCH[not value] if isinstance(value, bool) else value for value in values]
    return tuple(dict.fromkeys(map(as_text, values)))


def _fitted(key: str, given: Dimension, parameter: Parameter) -> Dimension:
    """A user's range, checked against the declaration and in the parameter's type."""
    if isinstance(given, tuple):
        for text in given:
            checked_value(parameter, syntax.parse(f"{key}={text}").value, f"space.{key}")
        return given
    low, high = (checked_value(parameter, end, f"space.{key}") for end in (given.low, given.high))
    if not -math.inf < low < high < math.inf or (given.is_log and low <= 0):
        raise ConfigError(
            f"space.{key} needs finite ends, the lower one first, and above 0 for tag(log, …)."
        )
    return Range(low, high, given.is_whole or isinstance(low, int), given.is_log)
