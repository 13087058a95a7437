"""Finds the section headings of an LP file, whose words can also be names of variables."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lsframework.formats import lp_tokens as kind
from lsframework.formats.lp_tokens import Tokens
from lsframework.formats.origin import by_xpress
from lsframework.formats.source import quote, suggest

_SPELLINGS = {
    "min": "minimize, minimise, minimum, min",
    "max": "maximize, maximise, maximum, max",
    "rows": "subject to, such that, s.t., s.t, st., st, subjectto",
    "more rows": "lazy constraints, user cuts, delayed rows, model cuts",
    "bounds": "bounds, bound",
    "general constraints": "general constraints, general constraint, gen cons, gencons, genconstrs",
    "generals": "generals, general, gen, integers, integer, int",
    "binaries": "binaries, binary, bin",
    "semi-integers": "semi-integers, semi-integer, semi integers, semi integer",
    "semis": "semi-continuous, semi continuous, semis, semi",
    "sets": "sos",
    "partial integers": "partial integers, partial integer",
    "piecewise-linear objectives": "pwlobj, pwl",
    "end": "end",
}
#: The sections that list variables.
NAME_LISTS = ("generals", "binaries", "semis", "semi-integers")
_SECTION_OF = {word: name for name, words in _SPELLINGS.items() for word in words.split(", ")}
FIRST_WORDS = {re.split("[ -]", heading)[0]: 1 for heading in _SECTION_OF}
_HEADING = re.compile(
    "({})(?![^\\s\\\\:])([ \t]*:)?".format(
        "|".join(re.escape(heading).replace("\\ ", "[ \t]+") for heading in _SECTION_OF)
    ).encode(),
    re.IGNORECASE,
)
_NEEDS_OPERAND = (kind.PLUS, kind.MINUS, kind.TIMES, kind.OPEN, kind.AT_MOST, kind.AT_LEAST)
_FOLLOWS_VARIABLE = (kind.TIMES, kind.POWER, kind.CLOSE, kind.AT_MOST, kind.AT_LEAST, kind.EQUALS)


class Section(NamedTuple):
    name: str
    heading: int
    #: The tokens of its content are `range(begin, end)`.
    begin: int
    end: int


def find_sections(tokens: Tokens) -> list[Section]:
    """The sections before End. The tokens of their headings become STOP."""
    words, kinds = tokens.words, tokens.kinds
    keywords = np.flatnonzero(words.codes(FIRST_WORDS)[words.of_token])
    headings: list[Section] = []
    variables: set[int] = set()
    for token in keywords.tolist():
        if headings and token < headings[-1].begin:
            continue
        heading = _heading_at(tokens, token)
        is_variable = words.of_token[token] in variables
        if heading and _opens_section(tokens, heading, headings, is_variable):
            headings.append(heading)
        elif kinds[token] == kind.NAME:
            variables.add(words.of_token[token])

    if not tokens.count:
        raise tokens.error(0, "the file holds only comments")
    if not headings or headings[0].heading != 0 or headings[0].name not in ("min", "max", "rows"):
        word = words.at(0)
        raise tokens.error(
            0, f"expected Minimize or Maximize, but found {quote(word)}.{suggest_heading(word)}"
        )
    last = next((heading for heading in headings if heading.name == "end"), None)
    if last is None:
        raise tokens.error(tokens.count, "the closing End is missing: the file may be cut off")
    if last.begin < tokens.count:
        raise tokens.error(last.begin, f"found {quote(words.at(last.begin))} after End")
    for heading in headings:
        kinds[heading.heading : heading.begin] = kind.STOP
    return [this._replace(end=after.heading) for this, after in pairwise(headings)]


def suggest_heading(word: str) -> str:
    long_headings = (heading.title() for heading in _SECTION_OF if len(heading) > 5)
    return suggest(word.title(), long_headings)


def _heading_at(tokens: Tokens, token: int) -> Section | None:
    match = _HEADING.match(tokens.source.text, tokens.starts[token])
    if not match or not tokens.opens_line[token]:
        return None
    spelling = b" ".join(match[1].lower().split()).decode()
    # A keyword before a colon names a row, unless no row can have that name or that place.
    if match[2] and token > 0 and " " not in spelling:
        return None
    begin = token + 1
    while begin < tokens.count and tokens.starts[begin] < match.end():
        begin += 1
    return Section(_SECTION_OF[spelling], token, begin, begin)


def _opens_section(
    tokens: Tokens, heading: Section, earlier: list[Section], is_variable: bool
) -> bool:
    """Whether a keyword at the start of a line is a heading, and not a variable."""
    if not earlier:
        return True
    current, token = earlier[-1].name, heading.heading
    before, after = tokens.kinds[token - 1], tokens.kinds[heading.begin]
    alone = tokens.opens_line[heading.begin]
    aligned = tokens.indentation(token) <= tokens.indentation(0)
    if heading.name == "end" and heading.begin == tokens.count:
        return not is_variable or aligned
    if heading.begin > token + 1:
        return current not in NAME_LISTS or (alone and (aligned or not is_variable))
    if before in _NEEDS_OPERAND or (not alone and after in _FOLLOWS_VARIABLE):
        return False
    if is_variable:
        # Xpress indents nothing, but gives no variable the name of one of its own headings.
        is_keyword = alone and aligned and heading.name not in ("min", "max", "end")
        return is_keyword and not by_xpress(tokens.source)
    if alone:
        return aligned or heading.name not in ("min", "max", "end")
    if heading.name in ("min", "max", "end"):
        return False
    if heading.name == "rows":
        return current in ("min", "max") and (aligned or after not in (kind.PLUS, kind.MINUS))
    if after in (kind.PLUS, kind.MINUS):
        return heading.name == "bounds" and aligned
    if current in NAME_LISTS and not aligned:
        return False
    return current != "bounds" or tokens.words.at(heading.begin).lower() != "free"
