"""Local search for integer quadratic programs, from compiled Python plugins."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsframework.errors import ConfigError, Error, FormatError, ModelError, PluginError
    from lsframework.formats import FormatWarning, read, write
    from lsframework.modeling import Model
    from lsframework.problem import Problem, QuadraticConstraint
    from lsframework.result import Result, Solution
    from lsframework.solving import solve

__version__ = "0.1.0"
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
    "read",
    "solve",
    "write",
]

# Imported on first use, so that the command can handle Ctrl-C from its first moment.
_MODULES = ("errors", "problem", "result", "formats", "modeling", "solving")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if value := getattr(importlib.import_module(f"lsframework.{module}"), name, None):
                globals()[name] = value
                return value
    raise AttributeError(f"module 'lsframework' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
