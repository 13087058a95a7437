"""Refuses a long file that is far over a limit, from a look at a small part of it."""

from __future__ import annotations

import re

import numpy as np

from lsframework.formats import lp_tokens as kind
from lsframework.formats.limits import Limits
from lsframework.formats.lp_tokens import Tokens
from lsframework.formats.odd_names import SPACED_LP
from lsframework.formats.source import Source
from lsframework.formats.words import COMPILE_FROM_BYTES

# The parts that are looked at, as divisors of the text's length.
_PARTS = (128, 12)
# The counts are rough: keywords pass for variables, and a range may take two lines.
_MARGIN, _KEYWORDS = 2, 100

_MPS_COLUMNS = re.compile(rb"(?i)\n[ \t]*COLUMNS[ \t]*\n")
_MPS_HEADING = re.compile(rb"(?i)\n[ \t]*(?:\S+[ \t]*\n|(?:QCMATRIX|QSECTION)\s)")
_MPS_ROW = re.compile(rb"(?i)\n[ \t]*[LGE][ \t]+\S+[ \t]*(?=\n)")
_MPS_COLUMN = re.compile(rb"(?i)\n[ \t]*+([^\s*]\S*+)(?![^\n]*MARKER)")


def refuse_if_far_too_large(source: Source, limits: Limits, format_name: str) -> None:
    count = {"lp": _count_lp, "mps": _count_mps}.get(format_name)
    size = len(source.text)
    if not count or size < 4 * COMPILE_FROM_BYTES:
        return
    for length in sorted({max(size // divisor, COMPILE_FROM_BYTES) for divisor in _PARTS}):
        # A variable or a row takes at least two bytes.
        if length > 2 * _MARGIN * min(limits.max_variables, limits.max_rows):
            for noun, found in zip(("variables", "rows"), count(source.text, length), strict=True):
                if found > _MARGIN * (limit := getattr(limits, f"max_{noun}")) + _KEYWORDS:
                    finding = f"the model has more than {int(_MARGIN * limit):,} {noun}"
                    raise source.error(0, limits.refusal(f"max_{noun}", finding))


def _count_lp(text: bytes, length: int) -> tuple[int, int]:
    tokens = Tokens(Source("", text[:length]))
    words, kinds = tokens.words, tokens.kinds[:-1]
    is_name = kinds == kind.NAME
    if SPACED_LP.search(text[:1000].decode(errors="replace")):
        # Here `a-b` may be one name.
        is_name &= np.frombuffer(text, np.uint8)[tokens.starts - 1] <= ord(" ")
    n_variables = np.count_nonzero(np.bincount(words.of_token[is_name]))

    says_bounds = words.codes({"bound": 1, "bounds": 1, "semi": 1, "semis": 1})[words.of_token]
    end = np.append(np.flatnonzero(is_name & (says_bounds > 0)), tokens.count)[0]
    (relations,) = np.isin(kinds[:end], (kind.AT_MOST, kind.AT_LEAST, kind.EQUALS)).nonzero()
    # A row that ends in S1 or S2 is a set.
    relations = relations[tokens.kinds[relations + 1] != kind.NAME]
    # Several relations on one line are one range or one indicator row.
    lines = np.cumsum(tokens.opens_line[:end] | (kinds[:end] == kind.LABEL))[relations]
    return int(n_variables), int(np.count_nonzero(np.diff(lines)))


def _count_mps(text: bytes, length: int) -> tuple[int, int]:
    if not (columns := _MPS_COLUMNS.search(text)):
        return 0, 0
    n_rows = len(_MPS_ROW.findall(text, 0, min(length, columns.start() + 1)))
    entries = text[columns.end() - 1 : columns.end() + length]
    return len(set(_MPS_COLUMN.findall(_MPS_HEADING.split(entries, 1)[0]))), n_rows
