"""Turns a plugin's failure into a short message with its file and line."""

from __future__ import annotations

import inspect
import re
import sysconfig
import traceback
from pathlib import Path
from typing import Any

from lsframework.errors import PluginError

JIT_HINT = "Run with jit=false to step through the plugin as plain Python."
_CORE = str(Path(__file__).parent)


def place_of(definition: Any) -> str:
    """Where a function or a class is defined, as `file:line`."""
    if inspect.isfunction(definition):
        return f"{definition.__code__.co_filename}:{definition.__code__.co_firstlineno}"
    try:
        return f"{inspect.getfile(definition)}:{inspect.getsourcelines(definition)[1]}"
    except (OSError, TypeError):
        return getattr(definition, "__module__", "unknown place")


def describe_failure(what: str, error: BaseException, fallback_place: str = "") -> PluginError:
    """The error of an exception that a plugin's code raised."""
    if isinstance(error, SyntaxError):
        return PluginError(f"{what}: {error.msg}\n  {error.filename}:{error.lineno}")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if _is_plugin_file(frame.filename)
    ]
    place = (
        f"{frames[-1].filename}:{frames[-1].lineno}: {frames[-1].line}"
        if frames
        else fallback_place
    )
    return PluginError(f"{what}: {type(error).__name__}: {error}\n  {place}".rstrip())


def describe_compile_failure(what: str, error: BaseException, fallback_place: str) -> PluginError:
    """The error of code that Numba rejects: the cause and the line, without the compiler's log."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in nopython")), "")
    places = [
        f"{file}:{line}"
        for file, line in re.findall(r'File "([^"]+)", line (\d+)', text)
        if _is_plugin_file(file)
    ]
    place = places[0] if places else fallback_place
    return PluginError(f"{what} cannot be compiled: {cause[:300]}\n  {place}\n{JIT_HINT}")


def _is_plugin_file(file: str) -> bool:
    path = Path(file).resolve()
    is_library = {"numba", "numpy", "scipy", "pluggy"} & set(path.parts)
    is_standard = (
        path.is_relative_to(sysconfig.get_path("stdlib")) and "site-packages" not in path.parts
    )
    return not (
        is_library or is_standard or path.is_relative_to(_CORE) or file.startswith("<frozen")
    )
