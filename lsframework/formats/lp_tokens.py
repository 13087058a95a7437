"""Splits the text of an LP file into tokens."""

from __future__ import annotations

import string
from typing import Any

import numpy as np

from lsframework.errors import FormatError
from lsframework.formats.source import Source
from lsframework.formats.words import Words, offset_type, run
from lsframework.native.compile import kernel

# The kinds of token. A label is a name with its colon. STOP ends a section.
NAME, NUMBER, LABEL, PLUS, MINUS, TIMES, POWER, OPEN, CLOSE, SLASH = range(10)
AT_MOST, AT_LEAST, EQUALS, ARROW, COLON, INVALID, STOP = range(10, 17)
# Characters have the class of the token that they begin, or one of these.
_BLANK, _NEWLINE, _COMMENT, _INNER = range(17, 21)

_COMMA, _ZERO, _NINE, _SMALL_E, _CAPITAL_E, _LEFT_PARENTHESIS, _RIGHT_PARENTHESIS = b",09eE()"


def _character_classes() -> np.ndarray:
    classes = np.full(256, INVALID, np.uint8)
    classes[128:] = NAME
    for characters, kind in {
        string.ascii_letters + "!\"#$%&()?@_`'{}|~": NAME,
        string.digits + ".": NUMBER,
        ",;": _INNER,
        " \t\f\v": _BLANK,
        "\n": _NEWLINE,
        "\\": _COMMENT,
    }.items():
        classes[list(characters.encode())] = kind
    classes[list(b"+-*^[]/")] = PLUS, MINUS, TIMES, POWER, OPEN, CLOSE, SLASH
    classes[list(b"<>=:")] = AT_MOST, AT_LEAST, EQUALS, COLON
    return classes


_CLASSES = _character_classes()


class Tokens:
    """Parallel arrays over the tokens. `kinds` and `opens_line` end with one extra STOP."""

    def __init__(self, source: Source) -> None:
        self.source, text = source, source.text
        characters = np.frombuffer(text, np.uint8)
        count, capacity = min(len(text), 1 << 22), -1
        while count > capacity:
            capacity = count
            kinds, opens_line = np.empty(capacity + 1, np.uint8), np.empty(capacity + 1, np.bool_)
            starts, ends = (np.empty(capacity, offset_type(text)) for _ in range(2))
            count = run(_scan, text, characters, _CLASSES, kinds, opens_line, starts, ends)
        kinds[count], opens_line[count] = STOP, True
        self.count = count
        self.kinds, self.opens_line = kinds[: count + 1], opens_line[: count + 1]
        self.starts = starts[:count]
        self.words = Words(text, self.starts, ends[:count])

    def error(self, token: int, cause: str) -> FormatError:
        if token >= self.count:
            return self.source.error_at_end(cause)
        return self.source.error(self.starts[token], cause)

    def indentation(self, token: int) -> int:
        return int(self.starts[token]) - self.source.line_start(self.starts[token])


@kernel
def _scan(text: Any, classes: Any, kinds: Any, opens_line: Any, starts: Any, ends: Any) -> int:
    """Fills the arrays as far as they reach, and returns the number of tokens."""
    size = len(text)
    count = position = 0
    first_on_line = True
    while position < size:
        kind = int(classes[text[position]])
        end = position + 1
        if kind == _COMMENT:
            while end < size and classes[text[end]] != _NEWLINE:
                end += 1
        if kind in (_BLANK, _NEWLINE, _COMMENT):
            first_on_line = first_on_line or kind == _NEWLINE
            position = end
            continue

        following = int(classes[text[end]]) if end < size else _NEWLINE
        if kind == NAME:
            end = _name_end(text, classes, position)
        elif kind == NUMBER:
            end = _number_end(text, classes, position)
        elif kind in (AT_MOST, AT_LEAST, EQUALS) and following == EQUALS:
            end += 1
        elif kind == EQUALS and following in (AT_MOST, AT_LEAST):
            kind, end = following, end + 1
        elif kind == MINUS and following == AT_LEAST:
            kind, end = ARROW, end + 1
        elif kind == _INNER:
            kind = INVALID

        after = end
        if kind == NAME or (kind == NUMBER and first_on_line):
            # At the start of a line, a label may hold what a variable's name may not: 2nd-shift.
            label_end = end
            while first_on_line and label_end < size and _fits_label(classes[text[label_end]]):
                label_end += 1
            colon = label_end
            while colon < size and classes[text[colon]] == _BLANK:
                colon += 1
            if colon < size and classes[text[colon]] == COLON:
                kind, end, after = LABEL, label_end, colon + 1
        if count < len(starts):
            kinds[count], opens_line[count] = kind, first_on_line
            starts[count], ends[count] = position, end
        count += 1
        position, first_on_line = after, False
    return count


def _fits_label(kind: int) -> bool:
    return kind <= SLASH or kind == _INNER


def _name_end(text: Any, classes: Any, position: int) -> int:
    """Indices glued to a name belong to it, whatever they hold: `n[0,east]`, `x(-1)`."""
    depth = 0
    in_square_brackets = False
    while position < len(text):
        kind = int(classes[text[position]])
        if kind == OPEN or text[position] == _LEFT_PARENTHESIS:
            in_square_brackets = kind == OPEN if depth == 0 else in_square_brackets
            depth += 1
        elif depth > 0 and (kind == CLOSE or text[position] == _RIGHT_PARENTHESIS):
            depth -= 1
        elif not (kind <= NUMBER or kind in (SLASH, _INNER)):
            ends_parentheses = kind in (_BLANK, COLON)
            if depth == 0 or kind == _NEWLINE or (ends_parentheses and not in_square_brackets):
                break
        position += 1
    return position


def _number_end(text: Any, classes: Any, position: int) -> int:
    """Takes in commas and further points, so that `2,5` is refused as a whole."""
    size = len(text)
    while position < size and (classes[text[position]] == NUMBER or text[position] == _COMMA):
        position += 1
    if position + 1 < size and (text[position] == _SMALL_E or text[position] == _CAPITAL_E):
        digit = position + 1
        if digit + 1 < size and PLUS <= classes[text[digit]] <= MINUS:
            digit += 1
        if _ZERO <= text[digit] <= _NINE:
            position = digit
            while position < size and classes[text[position]] == NUMBER:
                position += 1
    return position
