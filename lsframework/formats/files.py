"""Writes files so that a reader, or a crash, never meets half of one."""

from __future__ import annotations

import bz2
import errno
import gzip
import lzma
import os
import stat
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TextIO

from lsframework.errors import ConfigError

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}


def packed_for(path: str | os.PathLike[str], text: str) -> bytes:
    """The text in UTF-8, compressed if the extension of `path` says so."""
    return COMPRESSORS.get(_extension(path), bytes)(text.encode())


def open_packed(path: str) -> TextIO:
    """The same for a file that is written bit by bit."""
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}.get(_extension(path), open)
    return opener(path, "wt", newline="", encoding="utf-8")


def _extension(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(os.fsdecode(path))[1].lower()


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace the file at `path`, or behind its symbolic link, in one step. Text is UTF-8.

    What cannot be replaced, such as a pipe or /dev/stdout, is written in place.

    Raises:
        ConfigError: if the file cannot be written. Its old content is then untouched.
    """
    payload = data.encode() if isinstance(data, str) else data
    with _explained(path) as name:
        status = _status(name)
        if status and (descriptor := _standard_stream(status)):
            # Opening it again would overwrite what the program prints to a redirected stream.
            (sys.stdout if descriptor == 1 else sys.stderr).flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(payload)
        elif status and not stat.S_ISREG(status.st_mode):
            with open(name, "wb") as stream:
                stream.write(payload)
        else:
            target = os.path.realpath(name)
            with _temporary_beside(target) as temporary:
                with open(temporary, "xb") as file:
                    file.write(payload)
                    file.flush()
                    os.fsync(file.fileno())
                if status:
                    os.chmod(temporary, stat.S_IMODE(status.st_mode))
                os.replace(temporary, target)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise `ConfigError` now if `write_atomically(path, ...)` would fail later."""
    with _explained(path) as name:
        status = _status(name)
        if not status or (stat.S_ISREG(status.st_mode) and not _standard_stream(status)):
            with _temporary_beside(os.path.realpath(name)) as temporary:
                open(temporary, "xb").close()


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[str]:
    try:
        yield os.path.expanduser(path)
    except FileNotFoundError:
        raise ConfigError(f"cannot write '{path}': its folder does not exist") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ConfigError(f"cannot write '{path}': {cause.lower()}") from None


def _status(name: str) -> os.stat_result | None:
    """The status of what is at `name`, if anything. Raises if that must not be overwritten."""
    if not os.path.basename(name) or os.path.isdir(name):
        raise OSError(errno.EISDIR, "it names a folder, not a file")
    try:
        status = os.stat(name)
    except FileNotFoundError:
        return None
    if not _standard_stream(status) and not os.access(name, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return status


def _standard_stream(status: os.stat_result) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _temporary_beside(target: str) -> Iterator[str]:
    temporary = os.path.join(os.path.dirname(target), f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
    finally:
        with suppress(OSError):
            os.remove(temporary)
