"""The command's entry: picks the subcommand, and turns errors into one message and exit 2."""

from __future__ import annotations

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from lsframework.cli.signals import Signals
from lsframework.errors import Error

#: Each module has `main(arguments) -> int`.
SUBCOMMANDS = {
    "check": "lsframework.cli.check",
    "new-operator": "lsframework.cli.new_operator",
    "plugins": "lsframework.cli.plugins",
    "download": "lsframework.cli.download",
    "report": "lsframework.cli.report",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _dispatch(arguments)
    except Error as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: the model does not fit into this machine's memory.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python flushes stdout once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _dispatch(arguments: list[str]) -> int:
    if arguments and arguments[0] in SUBCOMMANDS:
        return importlib.import_module(SUBCOMMANDS[arguments[0]]).main(arguments[1:])
    if any(word.lstrip("+").startswith("experiment=") for word in arguments):
        return importlib.import_module("lsframework.cli.experiment").main(arguments)
    with Signals() as signals:
        from lsframework.cli import solve

        return solve.main(arguments, signals)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
