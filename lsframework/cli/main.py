"""The command's entry: picks the subcommand, and turns errors into one message and exit 2."""

from __future__ import annotations

import gc
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

from lsframework.cli.complaints import print_error, print_warning
from lsframework.cli.signals import Signals
from lsframework.errors import Error

#: Each function takes the arguments and returns the exit status.
SUBCOMMANDS = {
    "check": "lsframework.cli.check:main",
    "conflict": "lsframework.cli.conflict:main",
    "new-plugin": "lsframework.cli.new_plugin:main",
    "new-operator": "lsframework.cli.new_plugin:new_operator",
    "plugins": "lsframework.cli.plugins:main",
    "precompile": "lsframework.cli.precompile:main",
    "download": "lsframework.cli.download:main",
    "report": "lsframework.cli.report:main",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = print_warning
            return _dispatch(arguments)
    except Error as error:
        print_error(error)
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


def _solves_a_file_of_that_name(arguments: list[str]) -> bool:
    """The releases lacked two commands, and took the word for a model's file."""
    first, *rest = arguments
    names_a_model = any(os.path.isfile(os.path.expanduser(word)) for word in rest)
    is_command = (names_a_model and {"-m", "--multirun"}.isdisjoint(rest)) or "--help" in rest
    return first in ("conflict", "precompile") and os.path.isfile(first) and not is_command


def _dispatch(arguments: list[str]) -> int:
    if arguments and arguments[0] in SUBCOMMANDS and not _solves_a_file_of_that_name(arguments):
        return pkgutil.resolve_name(SUBCOMMANDS[arguments[0]])(arguments[1:])
    if any(word.lstrip("+").startswith("experiment=") for word in arguments):
        return importlib.import_module("lsframework.cli.experiment").main(arguments)
    with Signals() as signals:
        return _imported("lsframework.cli.solve").main(arguments, signals)


def _imported(name: str) -> ModuleType:
    """Libraries make many objects and no garbage, so the collector is told to pass over them."""
    if name not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            for each in name, "numba":
                importlib.import_module(each)
            gc.freeze()
        finally:
            gc.enable()
    return importlib.import_module(name)
