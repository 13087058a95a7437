"""Reads the SOS section of an LP file: `name: S2:: x:1 y:2`, where the name is optional."""

from __future__ import annotations

from collections.abc import Iterator

from lsframework.formats import lp_tokens as kind
from lsframework.formats.lp_sections import Section
from lsframework.formats.lp_tokens import Tokens
from lsframework.formats.ordered_sets import ListedSet, width_of
from lsframework.formats.source import quote
from lsframework.model.terms import Floats


def parse_sets(tokens: Tokens, values: Floats, section: Section) -> Iterator[ListedSet]:
    """`values` holds the value of each token that is a number."""
    kinds, words, token = tokens.kinds, tokens.words, section.begin

    def is_type(at: int) -> bool:
        return bool(kinds[at] == kind.LABEL and kinds[at + 1] == kind.COLON)

    def is_name(at: int) -> bool:
        return bool(kinds[at] == kind.LABEL and is_type(at + 1))

    while token < section.end:
        name = words.at(token) if is_name(token) else None
        token += name is not None
        if not is_type(token) or not (width := width_of(words.at(token))):
            raise tokens.error(token, f"expected S1:: or S2::, but found {quote(words.at(token))}")
        found = ListedSet(name, width, [], [])
        token += 2
        while token < section.end and not is_type(token) and not is_name(token):
            weight = token + 1 + (kinds[token + 1] in (kind.PLUS, kind.MINUS))
            if kinds[token] != kind.LABEL or kinds[weight] != kind.NUMBER:
                cause = f"expected 'variable:weight' in an SOS, but found {quote(words.at(token))}"
                raise tokens.error(token, cause)
            found.tokens.append(token)
            found.weights.append(values[weight] * (-1 if kinds[token + 1] == kind.MINUS else 1))
            token = weight + 1
        yield found
