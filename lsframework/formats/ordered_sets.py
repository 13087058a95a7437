"""What the readers of LP and MPS files share about special ordered sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lsframework.formats.source import Source, quote
from lsframework.formats.words import Positions, Words
from lsframework.model.conditions import OrderedSet
from lsframework.model.draft import unused_name


class ListedSet(NamedTuple):
    """A set as a file lists it, with the token of each member's name."""

    name: str | None
    width: int
    tokens: list[int]
    weights: list[float]


def width_of(word: str) -> int | None:
    return {"S1": 1, "S2": 2}.get(word.upper())


def ordered_sets(
    listed: Sequence[ListedSet],
    row_names: Sequence[str],
    source: Source,
    words: Words,
    starts: Positions,
) -> tuple[OrderedSet, ...]:
    """The members in order of weight, under names that no row has: a check lists them together."""
    taken = set(row_names) if listed else set()
    sets = []
    for number, (name, width, tokens, weights) in enumerate(listed):
        name = unused_name(name or f"sos{number}", taken)
        members = words.strings(words.of_token[tokens])
        seen = set()
        for member, token in zip(members, tokens, strict=True):
            if member in seen:
                raise source.error(starts[token], f"{quote(member)} is twice in SOS {quote(name)}")
            seen.add(member)
        if width == 2 and len(set(weights)) < len(weights):
            cause = f"SOS {quote(name)} has equal weights; these members keep the file's order"
            source.warn(starts[tokens[0]], cause)
        order = np.argsort(weights, kind="stable").tolist()
        sets.append(OrderedSet(name, width, tuple(members[position] for position in order)))
    return tuple(sets)
