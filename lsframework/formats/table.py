"""A text as lines of blank-separated fields, the shape of MPS and QPLIB files."""

from __future__ import annotations

import numpy as np

from lsframework.errors import FormatError
from lsframework.formats.source import Source, not_a_number, too_large
from lsframework.formats.words import Positions, Words, offset_type
from lsframework.model.terms import LARGEST_NUMBER, Floats


class Table:
    """Line `i` holds the tokens from `first[i]`, `width[i]` of them. Blank lines are left out."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.characters = characters = np.frombuffer(source.text, np.uint8)
        offsets = offset_type(source.text)
        filled = np.zeros(len(characters) + 2, dtype=bool)
        np.greater(characters, ord(" "), out=filled[1:-1])
        self.starts = np.flatnonzero(filled[1:] > filled[:-1]).astype(offsets)
        ends = np.flatnonzero(filled[1:] < filled[:-1]).astype(offsets)
        del filled
        opens_line = np.zeros(len(ends) + 1, dtype=bool)
        newlines = np.flatnonzero(characters == ord("\n")).astype(offsets)
        opens_line[np.searchsorted(self.starts, newlines)] = opens_line[[0, -1]] = True
        boundaries = np.flatnonzero(opens_line).astype(np.int32)
        self.first, self.width = boundaries[:-1], np.diff(boundaries)
        self.words = Words(source.text, self.starts, ends)

    def __len__(self) -> int:
        return len(self.first)

    def initials(self, tokens: Positions) -> np.ndarray:
        return self.characters[self.starts[tokens]]

    def unindented(self) -> np.ndarray:
        starts = self.starts[self.first]
        return (starts == 0) | (self.characters[starts - 1] == ord("\n"))

    def drop_lines(self, dropped: np.ndarray) -> None:
        self.first, self.width = self.first[~dropped], self.width[~dropped]

    def error(self, token: int, cause: str) -> FormatError:
        return self.source.error(self.starts[token], cause)

    def numbers(self, tokens: Positions) -> Floats:
        """The values of `tokens`, which may be infinite."""
        words = self.words.of_token[tokens]
        values = self.words.values(words)[words]
        for token in tokens[np.isnan(values)][:1]:
            raise self.error(token, not_a_number(self.words.at(token)))
        return values

    def coefficients(self, tokens: Positions) -> Floats:
        values = self.numbers(tokens)
        for index in np.flatnonzero(np.abs(values) > LARGEST_NUMBER)[:1]:
            raise self.error(tokens[index], too_large(values[index]))
        return values
