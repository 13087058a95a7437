"""Runs configs and outside solvers on sets of instances, and reports. See docs/experiments.md."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsframework.experiments.scoring import score
    from lsframework.experiments.study import run

__all__ = ["run", "score"]

# Imported on first use, so that a worker starts quickly.
_MODULES = {"run": "study", "score": "scoring"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
