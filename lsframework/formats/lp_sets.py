"""Reads the sets of an LP file: `name: S2:: x:1 y:2` under SOS, or the row `name: x + 2 y = S2`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lsframework.formats import lp_tokens as kind
from lsframework.formats.lp_sections import Section
from lsframework.formats.lp_tokens import Tokens
from lsframework.formats.ordered_sets import ListedSet, width_of
from lsframework.formats.origin import by_xpress
from lsframework.formats.source import quote
from lsframework.model.terms import Floats


def types_of_set_rows(tokens: Tokens) -> np.ndarray:
    """The tokens S1 and S2 that end a row, as Xpress writes a set."""
    words = tokens.words
    is_type = words.codes({"s1": 1, "s2": 1})
    if not is_type.any():
        return np.empty(0, np.intp)
    (found,) = ((is_type[words.of_token] > 0) & (tokens.kinds[:-1] == kind.NAME)).nonzero()
    ends_row = tokens.kinds[found - 1] == kind.EQUALS
    if not by_xpress(tokens.source):
        # A word that also occurs elsewhere is a variable on the wrong side.
        ends_row &= ~np.isin(words.of_token[found], words.of_token[found[~ends_row]])
        for token in found[ends_row][:1]:
            cause = f"a row that ends in '= {words.at(token)}' is taken for an SOS, as in Xpress"
            tokens.source.warn(tokens.starts[token], cause)
    return found[ends_row]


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
