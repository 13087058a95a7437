"""Local search for mixed-integer quadratic programs, from compiled Python plugins."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from lsframework.composition.aliases import AliasFinder

if TYPE_CHECKING:
    from lsframework.conflicts import conflict
    from lsframework.errors import ConfigError, Error, FormatError, ModelError, PluginError
    from lsframework.formats import FormatWarning, read, write
    from lsframework.model.modeling import Model
    from lsframework.model.problem import Problem, QuadraticConstraint
    from lsframework.running.result import Result, Solution
    from lsframework.solving import solve

__version__ = "0.2.0"
__all__ = [
    "ConfigError",
    "Error",
    "FormatError",
    "FormatWarning",
    "Model",
    "ModelError",
    "PluginError",
    "Problem",
    "QuadraticConstraint",
    "Result",
    "Solution",
    "conflict",
    "read",
    "solve",
    "write",
]

# Imported on first use, so that the command can handle Ctrl-C from its first moment.
_MODULES = (
    "errors",
    "model.problem",
    "running.result",
    "formats",
    "model.modeling",
    "solving",
    "conflicts",
)


def __getattr__(name: str) -> Any:
    if name == "experiments":
        return importlib.import_module("lsframework.experiments")
    if name in __all__:
        for module in _MODULES:
            if value := getattr(importlib.import_module(f"lsframework.{module}"), name, None):
                globals()[name] = value
                return value
    raise AttributeError(f"module 'lsframework' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


sys.meta_path.insert(0, AliasFinder())
