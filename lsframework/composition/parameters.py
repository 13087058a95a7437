"""Checks config values against the fields of a dataclass: a plugin's, or the run's settings."""

from __future__ import annotations

import dataclasses
import math
import os
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lsframework.errors import ConfigError, did_you_mean

T = TypeVar("T")

_WORDS = {"int": "an integer", "float": "a number", "bool": "true or false", "str": "text"}
# What compiled code can hold, with room to add.
_LARGEST = {"int": 2**62, "float": sys.float_info.max}


class Parameter(NamedTuple):
    name: str
    type: str
    default: Any
    minimum: float | None
    maximum: float | None


def parameters_of(cls: Any) -> list[Parameter]:
    return [
        Parameter(
            field.name,
            field.type.__name__ if isinstance(field.type, type) else str(field.type),
            field.default_factory() if callable(field.default_factory) else field.default,
            field.metadata.get("minimum"),
            field.metadata.get("maximum"),
        )
        for field in dataclasses.fields(cls)
        if field.init and field.name != "name"
    ]


def build(cls: type[T], values: Mapping[str, Any], prefix: str = "") -> T:
    """An instance of `cls`. Messages name each key as `prefix + name`."""
    known = {parameter.name: parameter for parameter in parameters_of(cls)}
    for key in values:
        if key not in known:
            hint = did_you_mean(str(key), known) or f" The keys are: {', '.join(known) or 'none'}."
            raise ConfigError(f"Unknown key '{prefix}{key}'.{hint}")
    checked = {
        name: checked_value(parameter, values.get(name, parameter.default), prefix + name)
        for name, parameter in known.items()
    }
    try:
        return cls(**checked)
    except (ValueError, AssertionError) as error:
        raise ConfigError(f"{prefix.rstrip('.') or 'config'}: {error}") from error


def checked_value(parameter: Parameter, value: Any, key: str) -> Any:
    kind, _, alternative = parameter.type.partition(" | ")
    if kind not in _WORDS or (value is None and alternative == "None"):
        return value
    if isinstance(value, np.generic):
        value = value.item()
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and value == value
    if kind in _LARGEST and is_number:
        largest = max(_LARGEST[kind], parameter.maximum or 0)
        if largest < abs(value) != math.inf:
            raise ConfigError(f"{key} must be at most {largest:.3g} in magnitude.")
    if kind == "float" and is_number:
        value = float(value)
    elif kind == "int" and is_number and math.isfinite(value) and value == int(value):
        value = int(value)
    elif kind == "str" and isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif kind == "bool" and value in ("on", "off"):
        value = value == "on"
    elif kind in ("int", "float") or type(value).__name__ != kind:
        raise ConfigError(f"{key} must be {_WORDS[kind]}, not {value!r}.")
    if parameter.minimum is not None and value < parameter.minimum:
        raise ConfigError(f"{key} must be at least {parameter.minimum}, not {value}.")
    if parameter.maximum is not None and value > parameter.maximum:
        raise ConfigError(f"{key} must be at most {parameter.maximum}, not {value}.")
    return value
