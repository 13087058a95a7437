"""Local search for mixed-integer quadratic programs, from compiled Python plugins."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsframework.errors import ConfigError, Error, FormatError, ModelError, PluginError
    from lsframework.formats import FormatWarning, read, write
    from lsframework.model.modeling import Model
    from lsframework.model.problem import Problem, QuadraticConstraint
    from lsframework.search.result import Result, Solution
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
    "read",
    "solve",
    "write",
]

# Imported on first use, so that the command can handle Ctrl-C from its first moment.
_MODULES = ("errors", "model.problem", "search.result", "formats", "model.modeling", "solving")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if value := getattr(importlib.import_module(f"lsframework.{module}"), name, None):
                globals()[name] = value
                return value
    raise AttributeError(f"module 'lsframework' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _PickledModules:
    """Imports classes from where stored pickles look for them."""

    _HOMES = dict.fromkeys(
        ("arrays", "evaluation", "expressions", "modeling", "problem", "terms"), "model"
    ) | {"result": "search"}

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        is_moved = package == __name__ and module in self._HOMES
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        module = stand_in.__name__.partition(".")[2]
        home = f"{__name__}.{self._HOMES[module]}.{module}"
        sys.modules[stand_in.__name__] = importlib.import_module(home)


sys.meta_path.append(_PickledModules())
