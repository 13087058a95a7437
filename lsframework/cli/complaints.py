"""How the command prints errors and warnings."""

from __future__ import annotations

import sys
from typing import Any

from lsframework.errors import Error, StagedError


def print_error(error: Error) -> None:
    *scene, message = error.args if isinstance(error, StagedError) else [error]
    print(*scene, f"error: {message}", sep="\n", file=sys.stderr)


def print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
