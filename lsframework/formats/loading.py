"""From a path to clean UTF-8 text: decompression, size limits, encodings and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from lsframework.errors import FormatError
from lsframework.formats.archives import open_member
from lsframework.formats.limits import Limits
from lsframework.formats.source import Source

_CHUNK = 1 << 20
# Small files may compress as well as they like.
_EXPANSION_FREE_BYTES = 32 << 20
# Beyond this, a stream is measured before it is kept.
_UNMEASURED_BYTES = 256 << 20

_ZIP = rb"PK\x03\x04|PK\x05\x06"
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_OTHER_CONTENT = {
    _ZIP: "a zip archive within an archive: unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
    rb"(?s).{257}ustar(  )?\0": "a tar archive: unpack it first",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "rich text: save it as plain text",
    rb"(?i)\s*<(!doctype|!--|html|head|body|\?xml)(?!(?s:.)*<CPLEXSolution)": (
        "an HTML or XML page, not a model"
    ),
    rb"version https://git-lfs": "a Git LFS pointer: fetch its content with 'git lfs pull'",
}
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\0]\0){2}": "utf-16-le",
    rb"(\0[^\0]){2}": "utf-16-be",
}
_WIDE_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")


def load(path: str | os.PathLike[str], limits: Limits, extensions: Sequence[str]) -> Source:
    """`extensions` tell the wanted file from the others in a zip archive."""
    label = os.fsdecode(path)
    try:
        with open(os.path.expanduser(label), "rb") as file:
            if re.match(_ZIP, file.peek(4)):
                archive = file if file.seekable() else io.BytesIO(_contents(label, file, limits))
                label, member, packed = open_member(label, archive, extensions)
                data = _contents(label, member, limits, packed)
            else:
                _require_size(label, os.fstat(file.fileno()).st_size, limits)
                data = _contents(label, file, limits)
    except FormatError:
        raise
    except EOFError:
        raise FormatError(f"{label}: the compressed data is cut off") from None
    except (OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if cause := getattr(error, "strerror", None):
            raise FormatError(f"{label}: cannot read the file: {cause.lower()}") from None
        raise FormatError(f"{label}: the file is damaged: {error}") from None
    source = Source(label, _clean_text(label, data))
    if not source.text or source.text.isspace():
        raise source.error(0, "the file is empty")
    if kind := _recognise(source.text, _OTHER_CONTENT):
        raise source.error(0, f"this is {kind}")
    if (position := source.text.find(b"\0")) >= 0:
        raise source.error(position, "binary data (a NUL byte) where text should be")
    return source


def _recognise(data: bytes, patterns: dict[bytes, Any]) -> Any:
    return next((kind for pattern, kind in patterns.items() if re.match(pattern, data[:512])), None)


class _CountingReader:
    """Counts the compressed bytes taken, which a pipe cannot tell."""

    def __init__(self, file: io.BufferedReader) -> None:
        self.file, self.count = file, 0

    def read(self, size: int = -1) -> bytes:
        data = self.file.read(size)
        self.count += len(data)
        return data


def _require_size(label: str, size: int, limits: Limits) -> None:
    if size > limits.max_bytes:
        finding = f"the file has {size:,} bytes"
        raise FormatError(f"{label}: {limits.refusal('max_bytes', finding)}")


def _contents(
    label: str, file: Any, limits: Limits, packed: int | None = None, measured: bool = False
) -> bytes:
    """`packed` is the size that `file` has in its archive."""

    def refuse(name: str, finding: str) -> FormatError:
        return FormatError(f"{label}: {limits.refusal(name, finding)}")

    is_archive = re.match(_ZIP, file.peek(4))
    decompress = _recognise(file.peek(16), _DECOMPRESSORS)
    counter = _CountingReader(file)
    stream = decompress(counter) if decompress else counter
    measure_first = (decompress or packed) and file.seekable() and not measured
    kept, size = io.BytesIO(), 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        if size > limits.max_bytes:
            raise refuse("max_bytes", f"the text has at least {size:,} bytes")
        taken = packed or counter.count
        if size > max(_EXPANSION_FREE_BYTES, limits.max_expansion * taken):
            raise refuse("max_expansion", f"the data expands {size // taken:,}-fold")
        if not (measure_first and size > _UNMEASURED_BYTES):
            kept.write(chunk)
        if b"\0" * 8 in chunk and not is_archive:
            break  # No text in any encoding, so the rest cannot matter.
    if kept.tell() < size:
        kept.close()
        file.seek(0)
        return _contents(label, file, limits, packed, measured=True)
    return kept.getvalue()


def _clean_text(label: str, data: bytes) -> bytes:
    if kind := _recognise(data, _OTHER_CONTENT):
        raise Source(label, data).error(0, f"this is {kind}")
    if encoding := _recognise(data, _WIDE_ENCODINGS):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            sound = Source(label, data[: error.start].decode(encoding, "replace").encode())
            raise sound.error(len(sound.text), f"the {encoding} text is damaged") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    if not data.isascii():
        text = unicodedata.normalize("NFC", _decode(data))
        data = _INVISIBLE.sub("", _WIDE_SPACES.sub(" ", text)).encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.


def _decode(data: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
