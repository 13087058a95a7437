"""Says which extra installs a missing library."""

from __future__ import annotations

import importlib.util


def require(library: str) -> None:
    """Each library's extra has its name."""
    if importlib.util.find_spec(library) is None:
        raise ModuleNotFoundError(
            f"lsframework.interfaces.{library} needs {library}: "
            f"install lsframework's extra '{library}'.",
            name=library,
        )
