"""Reads the SOS section of an MPS file: a line that opens a set, and then one for each member."""

from __future__ import annotations

import math
from collections.abc import Callable

from lsframework.formats.ordered_sets import ListedSet, width_of
from lsframework.formats.source import not_a_number, quote
from lsframework.formats.table import Table
from lsframework.formats.words import Positions, parse_number


def parse_sets(
    table: Table, first: Positions, width: Positions, is_column: Callable[[int], bool]
) -> list[ListedSet]:
    """A set opens with `S1 [SOS] [name] [priority]`. A member is `[set] column [weight]`."""
    words = table.words
    sets: list[ListedSet] = []
    named: dict[str | None, ListedSet] = {}
    for token, length in zip(first.tolist(), width.tolist(), strict=True):
        fields = words.strings(words.of_token[token : token + length])
        last = parse_number(fields[-1].encode())
        # A column or a set may be called S1.
        is_member = not math.isnan(last) and (
            (length == 2 and is_column(token))
            or (length == 3 and fields[0] in named and is_column(token + 1))
        )
        if (set_width := width_of(fields[0])) and not (is_member and sets):
            names = fields[2:] if length > 2 and fields[1].upper() == "SOS" else fields[1:]
            sets.append(ListedSet(names[0] if names else None, set_width, [], []))
            # The members of lp_solve's sets begin with SOS, and not with the name.
            named["SOS"] = named[sets[-1].name] = sets[-1]
            continue
        if not sets:
            raise table.error(token, f"the type of an SOS is S1 or S2, not {quote(fields[0])}")
        if length > 3 or (length == 3 and fields[0] not in named):
            raise table.error(token, "expected a line of the form '[set] column weight'")
        if length > 1 and math.isnan(last):
            raise table.error(token, not_a_number(fields[-1]))
        owner = named[fields[0]] if length == 3 else sets[-1]
        owner.tokens.append(token + (length == 3))
        owner.weights.append(last if length > 1 else len(owner.tokens))
    return sets
