"""The text of a file, and messages that point into it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from lsframework.errors import FormatError, did_you_mean
from lsframework.model.draft import INFINITE_BOUND, Draft
from lsframework.model.terms import LARGEST_NUMBER, Floats


class FormatWarning(UserWarning):
    """Something in a file that other programs read differently, or that had to be renamed."""


@dataclass
class Source:
    """UTF-8 text with plain line ends. Places in it are byte offsets."""

    label: str
    text: bytes
    #: Held back until the whole file is accepted.
    warnings: list[str] = field(default_factory=list)

    def error(self, offset: int, cause: str) -> FormatError:
        return FormatError(self._message(offset, cause))

    def error_at_end(self, cause: str) -> FormatError:
        return self.error(len(self.text.rstrip()), cause)

    def warn(self, offset: int, cause: str) -> None:
        self.warnings.append(self._message(offset, cause))

    def line_of(self, error: FormatError) -> int:
        """The line of an error that this source made."""
        return int(str(error).removeprefix(f"{self.label}, line ").partition(":")[0])

    def line_start(self, offset: int) -> int:
        return self.text.rfind(b"\n", 0, offset) + 1

    def _message(self, offset: int, cause: str) -> str:
        line = self.text.count(b"\n", 0, offset) + 1
        return f"{self.label}, line {line}: {cause}"


class Parsed(NamedTuple):
    """What a reader found."""

    draft: Draft
    may_have_helpers: bool = True
    #: The offset of a word that was read as an expression, but may be one name.
    split_word: int | None = None


def quote(word: str) -> str:
    """A word of a file, made safe for a one-line message."""
    return repr(word if len(word) <= 60 else word[:57] + "...")


def suggest(word: str, known: Iterable[str]) -> str:
    """`did_you_mean`, in a time that does not grow with the model."""
    return did_you_mean(word[:100], islice(known, 20_000))


def not_a_number(word: str) -> str:
    """The cause to report for `word` in the place of a number."""
    if re.fullmatch(r"[-+]?[\d.]*,[\d.,]+([eE][-+]?\d+)?", word):
        return f"{quote(word)} has a comma: write numbers with a decimal point and no separators"
    return f"expected a number, but found {quote(word)}"


def too_large(value: float) -> str:
    return f"the number {value:g} must be finite and at most {LARGEST_NUMBER:g} in magnitude"


def open_far_sides(lower: Floats, upper: Floats) -> None:
    """Apply the rule of LP and MPS files that a side of 1e20 or more is no side."""
    inequality = lower != upper
    lower[inequality & (lower <= -INFINITE_BOUND)] = -np.inf
    upper[inequality & (upper >= INFINITE_BOUND)] = np.inf


def check_sides(
    source: Source, lower: Floats, upper: Floats, infinite: float, locate: Callable[[int], int]
) -> None:
    for index in np.flatnonzero((lower >= infinite) | (upper <= -infinite))[:1]:
        raise source.error(
            locate(index),
            f"no value lies between {lower[index]:g} and {upper[index]:g} (magnitudes from "
            f"{infinite:g} are infinite)",
        )
