"""Reads a model under the size limits of the config."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from typing import Any

from lsframework.errors import ConfigError, did_you_mean
from lsframework.formats import read
from lsframework.model.problem import Problem


def read_model(path: str | os.PathLike[str], limits: Mapping[str, Any]) -> Problem:
    known = [name for name in inspect.signature(read).parameters if name.startswith("max_")]
    for name, value in limits.items():
        if name not in known:
            hint = did_you_mean(name, known) or f" The limits are: {', '.join(known)}."
            raise ConfigError(f"Unknown key 'limits.{name}'.{hint}")
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 2**63:
            raise ConfigError(f"limits.{name} must be a positive number, not {value!r}.")
    return read(path, **{name: int(value) for name, value in limits.items()})
