"""The versions and the processor that a run had."""

from __future__ import annotations

import contextlib
import functools
import platform
import re
from importlib import metadata
from pathlib import Path

import lsframework

_LIBRARIES = ("numba", "numpy", "scipy", "highspy", "pyscipopt")


def package_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


@functools.cache
def environment() -> dict[str, str | None]:
    return {
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "lsframework": lsframework.__version__,
        **{name: package_version(name) for name in _LIBRARIES},
    }


def _processor() -> str:
    with contextlib.suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
