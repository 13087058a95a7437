"""The options that all interfaces take: the keywords of `solve`, starting from preset=best."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

from lsframework.composition.config import GROUPS, Settings, compose
from lsframework.model.problem import Problem
from lsframework.running.result import Result
from lsframework.solving import solve

_CONFIG_KEYS = (*(field.name for field in dataclasses.fields(Settings)), *GROUPS)
_ARGUMENTS = sorted(inspect.signature(solve).parameters.keys() - {"problem", "settings"})
#: A plugin's parameter is a dotted key that starts with one of these.
OPTION_NAMES = (*_CONFIG_KEYS, *_ARGUMENTS)
_LISTED_ROWS = 10


def solve_with(problem: Problem, options: Mapping[str, Any]) -> Result:
    return solve(problem, **{**options, "overrides": _overrides(options)})


def settings_of(options: Mapping[str, Any]) -> Settings:
    """The time limit, the seed and so on, wherever the options set them."""
    keys = {key: value for key, value in options.items() if key not in _ARGUMENTS}
    plugins, folder = _listed(options.get("plugins")), options.get("config_dir")
    return compose(_overrides(options), keys, plugins, [folder] if folder else []).settings


def violations(result: Result) -> str:
    """A sentence on the rows that are in the way, or nothing."""
    rows = [f"{row} by {by:.6g}" for row, by in result.violated_rows.items()]
    more = f", and {len(rows) - _LISTED_ROWS:,} more" * (len(rows) > _LISTED_ROWS)
    return f"The closest point violates {', '.join(rows[:_LISTED_ROWS])}{more}." * bool(rows)


def _overrides(options: Mapping[str, Any]) -> list[str]:
    # A later choice of preset wins.
    return ["preset=best", *_listed(options.get("overrides"))]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)
