"""Compiled functions on disk, one file for each hash of their sources."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

_CHECKSUM_BYTES = 32


def load(key: str) -> bytes | None:
    """What was stored under `key`, unless it is missing or damaged."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            data = (folder / key).read_bytes()
            checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return payload
    return None


def store(key: str, payload: bytes) -> None:
    """Keep `payload` if any folder takes it. The rename makes racing processes safe."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(hashlib.sha256(payload).digest() + payload)
            os.replace(file.name, folder / key)
            return


def _folders() -> Iterator[Path]:
    environment = os.environ
    base = (
        environment.get("NUMBA_CACHE_DIR")
        or environment.get("XDG_CACHE_HOME")
        or environment.get("LOCALAPPDATA")
        or os.path.expanduser("~/.cache")
    )
    preferred = Path(environment.get("LSFRAMEWORK_CACHE") or Path(base, "lsframework"))
    with contextlib.suppress(OSError):
        preferred.mkdir(parents=True, exist_ok=True)
    yield preferred
    if hasattr(os, "getuid") and not (os.path.isdir(preferred) and os.access(preferred, os.W_OK)):
        private = Path(tempfile.gettempdir(), f"lsframework-{os.getuid()}")
        try:
            private.mkdir(mode=0o700, exist_ok=True)
            owner = private.lstat().st_uid
        except OSError:
            return
        # The files are machine code: never run another user's.
        if owner == os.getuid():
            yield private
