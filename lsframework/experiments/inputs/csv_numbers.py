"""The numbers of a CSV file, with a decimal point or comma. One with two readings is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from lsframework.errors import ConfigError

_NO_VALUE = ("none", "null", "na", "n/a", "#n/a", "-", "–", "—")
# Apart from the other mark, blanks and apostrophes set off thousands.
_NUMBER = r"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\2\d{{3}})*)(\{mark}\d*)?"
_SPELLINGS = {
    mark: re.compile(_NUMBER.format(mark=mark, other=other) + r"([eE][-+]?\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_SAME = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")


def read_numbers(
    rows: Sequence[tuple[str, Mapping[str, str]]],
    kinds: Mapping[str, type[int] | type[float]],
    separator: str,
) -> list[dict[str, float]]:
    """The numeric columns of each row, which comes as its place and its filled cells."""
    cells = [
        (number, column, _readings(row[column]))
        for number, (_, row) in enumerate(rows)
        for column in kinds
        if row.get(column, "none").casefold() not in _NO_VALUE
    ]
    # What the file's unmistakable numbers say: the decimal mark, and whether it groups digits.
    sure = [(*found, rows[n][1][column]) for n, column, found in cells if len(found) == 1]
    marks = {mark for mark, _ in sure}
    is_grouped = any(("," if mark == "." else ".") in text for mark, text in sure)
    if not marks and separator != ";":
        marks = {"."}
    numbers: list[dict[str, float]] = [{} for _ in rows]
    for number, column, readings in cells:
        place, text = rows[number][0], rows[number][1][column]
        if not readings:
            raise ConfigError(f"{place}: {column} must be a number, not '{text}'.")
        values = set(readings.values())
        if len(values) > 1:
            mark = next(iter(marks)) if len(marks) == 1 else None
            if mark is None or not (mark in text or is_grouped):
                either = " or ".join(f"{value:.12g}" for value in sorted(values, key=abs))
                raise ConfigError(
                    f"{place}: {column} '{text}' is ambiguous: it can be {either}. "
                    "Write thousands without a mark, and a fraction with a fourth decimal."
                )
            values = {readings[mark]}
        (value,) = values
        if kinds[column] is int and not value.is_integer():
            raise ConfigError(f"{place}: {column} must be a whole number, not '{text}'.")
        numbers[number][column] = kinds[column](value)
    return numbers


def _readings(text: str) -> dict[str, float]:
    """The value for each decimal mark with which the text is a finite number."""
    text = text.translate(_SAME)
    values = {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(mark, "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}
