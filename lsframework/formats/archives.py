"""Finds the one file that is wanted in a zip archive."""

from __future__ import annotations

import copy
import re
import zipfile
from collections.abc import Sequence
from typing import IO

from lsframework.errors import FormatError
from lsframework.formats.source import quote

# What archivers and file managers add on their own.
_CLUTTER = re.compile(r"(?i)(^|[/\\])(__MACOSX[/\\]|\.[^./\\]|Thumbs\.db$|desktop\.ini$)|[/\\]$")


def open_member(
    label: str, file: IO[bytes], extensions: Sequence[str]
) -> tuple[str, IO[bytes], int]:
    """The label, the stream and the packed size of the only file, or the only one of its kind."""
    archive = zipfile.ZipFile(file)
    files = [info for info in archive.infolist() if not _CLUTTER.search(info.filename)]
    wanted = re.compile(rf"(?i)\.({'|'.join(extensions)})(\.(gz|bz2|xz))?$")
    fitting = [info for info in files if wanted.search(info.filename)] or files
    if len(fitting) != 1:
        names = ", ".join(
            [quote(info.filename) for info in fitting[:5]] + ["..."] * (fitting[5:] != [])
        )
        cause = f"holds {len(fitting):,} files ({names}): unpack the one to read"
        raise FormatError(f"{label}: the zip archive {cause if fitting else 'is empty'}")
    member = fitting[0]
    label = f"{label}/{''.join(filter(str.isprintable, member.filename))}"
    if member.flag_bits & 1:
        raise FormatError(f"{label}: the file is encrypted: unpack it first")
    try:
        return label, _open(archive, member), member.compress_size
    except (NotImplementedError, RuntimeError):
        raise FormatError(f"{label}: the kind of compression is unknown: unpack it first") from None


def _open(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.compress_type == zipfile.ZIP_BZIP2:
        # zipfile would expand bzip2 with no limit. As it is stored, it is a plain bzip2 file.
        member = copy.copy(member)
        member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
        del member.CRC
    return archive.open(member)
