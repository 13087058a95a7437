"""Compiled functions on disk, one file for each hash of their sources."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
import uuid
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
        # Not from tempfile, whose files only their owner can read.
        draft = folder / f"{key}.{uuid.uuid4().hex}"
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(folder / key)
            return
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()


def is_writable() -> bool:
    return any(os.path.isdir(folder) and os.access(folder, os.W_OK) for folder in _folders())


def preferred_folder() -> Path:
    return next(_folders())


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
