"""Reads a CSV file as people and spreadsheets save it: any usual encoding, separator and header."""

from __future__ import annotations

import codecs
import csv
import os
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from lsframework.errors import ConfigError, did_you_mean
from lsframework.experiments.inputs.csv_numbers import read_numbers

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SEPARATORS = ",;\t| "
# What is left by joined files, old programs and copying from a terminal or a chat.
_LITTER = re.compile(r"[\ufeff\u200b\x00\x1a]|\x1b\[[\d;]*m|^```\w*", re.MULTILINE)
_MOST_TITLE_LINES = 100
# Enough to tell `best_know` for `best_known` from `license` for `sense`.
_SLIP_SIMILARITY = 0.8


@dataclass(frozen=True)
class Columns:
    """The first required column names a row, and must be filled."""

    required: Sequence[str]
    optional: Sequence[str]
    numeric: Mapping[str, type[int] | type[float]]
    #: Other headings, each with the column that it stands for where the file lacks that.
    aliases: Mapping[str, str]

    @property
    def names(self) -> list[str]:
        return [*self.required, *self.optional]


class Row(NamedTuple):
    """The filled cells of a line."""

    place: str
    texts: dict[str, str]
    numbers: dict[str, float]


def read_rows(path: str | Path, columns: Columns) -> list[Row]:
    """Titles and comments may precede the header. Other columns are ignored."""
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n|$)", _LITTER.sub("", _text_of(path)))
    start, separator = _find_header(path, lines, columns)
    (_, header), *records = _records(path, lines, start, separator)
    positions = _positions(header, columns)
    _check_header(path, header, positions, columns)
    records = [
        (place, cells)
        for place, cells in records
        if any(cells) and not _is_comment(cells) and _positions(cells, columns) != positions
    ]
    width = max(position for position, heading in enumerate(header, 1) if heading)
    # Spreadsheets pad all rows alike. In one row alone, an empty cell may have been pushed out.
    padded_width = max(len(header), min((len(cells) for _, cells in records), default=0))
    rows = []
    for place, cells in records:
        if any(cells[width:]) or len(cells) > padded_width:
            raise ConfigError(
                f"{place}: this line has {len(cells)} cells, and the header {width}. "
                f"Does a number or a name hold {separator!r}?"
            )
        texts = {name: cells[n] for name, n in positions.items() if n < len(cells) and cells[n]}
        if texts and columns.required[0] not in texts:
            raise ConfigError(f"{place}: {columns.required[0]} is empty.")
        if texts:
            rows.append((place, texts))
    numbers = read_numbers(rows, columns.numeric, separator)
    return [Row(*row, found) for row, found in zip(rows, numbers, strict=True)]


def plain(text: str) -> str:
    """One spelling for texts that look the same."""
    return unicodedata.normalize("NFC", " ".join(text.split()))


def _text_of(path: str | Path) -> str:
    try:
        data = Path(os.path.expanduser(path)).read_bytes()
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ConfigError(f"{path} is a workbook or an archive. Save the table as CSV.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise ConfigError(f"Cannot read {path} as {encoding}: {error.reason}.") from error
        line = data.count(b"\n", 0, error.start) + 1
    warnings.warn(
        f"{path}:{line} is not UTF-8, so such bytes are read as Windows-1252. "
        "If a name comes out wrong, save it as UTF-8.",
        stacklevel=1,
    )
    return re.sub(
        r"[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        data.decode(errors="surrogateescape"),
    )


def _find_header(path: str | Path, lines: list[str], columns: Columns) -> tuple[int, str]:
    """The line and the separator that give the most of the columns: a title may name one, too."""
    best: tuple[int, int, int, str] = (0, 0, 0, ",")
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for separator in _SEPARATORS:
            try:
                cells = _cleaned(next(_reader([line], separator), []))
            except csv.Error:
                continue
            positions = _positions(cells, columns)
            # A sentence is no header, even if it names columns.
            if separator == " " and (line.startswith("#") or 2 * len(positions) <= len(cells)):
                continue
            score = sum(name in positions for name in columns.required), len(positions)
            if score > best[:2]:
                best = (*score, number, separator)
    if not best[1]:
        raise ConfigError(_lacks(path, columns.required[0], [], columns))
    return best[2:]


def _reader(lines: Sequence[str], separator: str) -> Any:
    # Strictness would refuse a blank after a closing quote.
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _records(
    path: str | Path, lines: list[str], start: int, separator: str
) -> list[tuple[str, list[str]]]:
    # Only an open quote can swallow this last line.
    reader = _reader([*lines[start:], "\n", "end"], separator)
    records, line = [], start + 1
    try:
        for cells in reader:
            records.append((f"{path}:{line}", _cleaned(cells)))
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise ConfigError(f"{path}:{line}: {error}.") from error
    place, last = records.pop()
    if last != ["end"]:
        raise ConfigError(f"{place}: a quote is not closed.")
    return records


def _cleaned(cells: list[str]) -> list[str]:
    # A spreadsheet's own quote keeps a text from being taken for a formula.
    return [re.sub(r"^'(?=[-=+@])", "", plain(cell)) for cell in cells]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _positions(header: list[str], columns: Columns) -> dict[str, int]:
    headings = list(map(_bare, header))
    positions: dict[str, int] = {}
    for heading, name in [*((name, name) for name in columns.names), *columns.aliases.items()]:
        if _bare(heading) in headings:
            positions.setdefault(name, headings.index(_bare(heading)))
    return positions


def _check_header(
    path: str | Path, header: list[str], positions: dict[str, int], columns: Columns
) -> None:
    headings = list(map(_bare, header))
    for name, position in positions.items():
        if headings.count(headings[position]) > 1:
            raise ConfigError(f"{path} has the column '{name}' twice.")
    for name in columns.required:
        if name not in positions:
            raise ConfigError(_lacks(path, name, header, columns))
    absent = [name for name in columns.optional if name not in positions]
    for position, heading in enumerate(header):
        if position not in positions.values() and (hint := did_you_mean(heading.lower(), absent)):
            if get_close_matches(heading.lower(), absent, cutoff=_SLIP_SIMILARITY):
                raise ConfigError(f"{path} has an unknown column '{heading}'.{hint}")
            warnings.warn(f"{path}: the column '{heading}' is ignored.{hint}", stacklevel=1)


def _lacks(path: str | Path, name: str, header: list[str], columns: Columns) -> str:
    found = f" Its header has: {', '.join(filter(None, header))}." if header else ""
    return f"{path} has no column '{name}'.{found} It can have: {', '.join(columns.names)}."
