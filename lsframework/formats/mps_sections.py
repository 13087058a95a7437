"""Divides an MPS file into its sections."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lsframework.formats.origin import by_glpk, by_xpress
from lsframework.formats.source import quote, suggest
from lsframework.formats.table import Table
from lsframework.formats.words import Positions

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS")
_PLAIN = "COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX SOS SETS INDICATORS ENDATA"
_WITH_ARGUMENT = "NAME OBJSENSE OBJSENS OBJNAME QSECTION QCMATRIX CSECTION"
_UNSUPPORTED = {
    "GENCONS": "general constraints that are not indented",
    "PWLOBJ": "piecewise-linear objectives",
    "CSECTION": "conic constraints",
}
_HEADINGS = list(
    dict.fromkeys([*_WITH_ARGUMENT.split(), *ROW_SECTIONS, *_PLAIN.split(), *_UNSUPPORTED])
)
SENSE_SECTIONS = ("OBJSENSE", "OBJSENS", "OBJNAME")


class Section(NamedTuple):
    name: str
    #: The tokens of the heading line.
    heading: range
    #: The first token of each line of content, and its number of fields.
    first: Positions
    width: Positions


def find_sections(table: Table) -> list[Section]:
    """The sections before ENDATA."""
    words = table.words
    lengths = (words.ends - words.starts)[words.of_token[table.first]]
    starred = table.initials(table.first) == ord("*")
    # GLPK and Xpress indent no comment, and let a column be called `*`.
    is_lone = (lengths == 1) & (not (by_glpk(table.source) or by_xpress(table.source)))
    table.drop_lines(starred & (table.unindented() | is_lone))
    if not len(table):
        raise table.source.error(0, "the file holds only comments")

    codes = words.codes({name.lower(): code for code, name in enumerate(_HEADINGS, 1)})
    code, width, unindented = codes[words.of_token[table.first]], table.width, table.unindented()
    takes_argument = (code > 0) & (code <= len(_WITH_ARGUMENT.split()))
    is_heading = ((code > 0) & (width == 1)) | (takes_argument & (width == 2))
    # A column may be called NAME, and the name of a model may hold blanks.
    is_heading[:3] |= code[:3] == _HEADINGS.index("NAME") + 1
    is_heading |= unindented & (code == _HEADINGS.index("CSECTION") + 1)
    lines = np.flatnonzero(is_heading).tolist()
    if lines[:1] != [0]:
        word = quote(words.at(table.first[0]))
        raise table.error(table.first[0], f"expected NAME or ROWS, but found {word}")

    sections: list[Section] = []
    for line, end in pairwise([*lines, len(table)]):
        name, token, content = _HEADINGS[code[line] - 1], table.first[line], slice(line + 1, end)
        first = table.first[content]
        if name == "ENDATA":
            for token in table.first[line + 1 : line + 2]:
                raise table.error(token, f"found {quote(words.at(token))} after ENDATA")
            return sections
        if name in _UNSUPPORTED and (len(first) or width[line] > 1):
            named = line + (width[line] == 1)
            token = table.first[named]
            fields = " ".join(words.strings(words.of_token[token : token + width[named]]))
            raise table.error(token, f"{_UNSUPPORTED[name]} are not supported: {quote(fields)}")
        stray = unindented[content] & ((width[content] == 1) | ~unindented[content][:1])
        stray[:1] &= name not in SENSE_SECTIONS
        if name in ("SOS", "SETS"):
            stray &= (width[content] == 1) & (table.initials(first) | 0x20 != ord("s"))
        if name not in ("NAME", *SENSE_SECTIONS):
            stray &= width[content] <= 2 - (name in ROW_SECTIONS)
        for token in first[stray][:1]:
            word = words.at(token)
            if token != table.first[-1]:
                hint = suggest(word.upper(), _HEADINGS)
                raise table.error(token, f"unknown section {quote(word)}.{hint}")
        heading = range(table.first[line], table.first[line] + width[line])
        sections.append(Section(name, heading, first, width[content].copy()))
    raise table.source.error_at_end("the closing ENDATA is missing: the file may be cut off")
