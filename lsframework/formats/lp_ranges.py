"""A row with two sides is written to LP files as two rows.

SCIP and our writer name them by suffixes. Xpress names the upper side, and not the lower one.
"""

from __future__ import annotations

import numpy as np

from lsframework.model.draft import Draft
from lsframework.model.terms import Mask

LOWER_SUFFIX, UPPER_SUFFIX = "_lhs", "_rhs"


def join_ranges(draft: Draft, may_continue: Mask) -> Mask:
    """Give the first row of each such pair both sides, and return the second rows.

    `may_continue` marks the rows that need no suffix. The terms must be in the order of their rows.
    """
    names, lower, upper = list(draft.row_names), draft.row_lower, draft.row_upper
    facing = np.flatnonzero(np.isposinf(upper[:-1]) & np.isneginf(lower[1:]))
    pairs = {
        row: name
        for row in facing.tolist()
        if (name := names[row].removesuffix(LOWER_SUFFIX)) != names[row]
        and names[row + 1] == name + UPPER_SUFFIX
    }
    if pairs:
        taken = {"", *names}
        pairs = {row: name for row, name in pairs.items() if name not in taken}
    continued = np.isneginf(lower[:-1]) & np.isposinf(upper[1:]) & may_continue[1:]
    pairs |= {row: names[row] for row in np.flatnonzero(continued & ~may_continue[:-1]).tolist()}
    removed = np.zeros(len(names), dtype=bool)
    if not pairs:
        return removed
    indicators = draft.conditions.row_names
    rows = np.arange(len(names) + 1)
    tables = [
        (terms, np.searchsorted(terms.row, rows)) for terms in (draft.linear, draft.quadratic)
    ]
    for row, name in pairs.items():
        if indicators.isdisjoint(names[row : row + 2]) and all(
            part[starts[row] : starts[row + 1]].tobytes()
            == part[starts[row + 1] : starts[row + 2]].tobytes()
            for terms, starts in tables
            for part in terms[1:]
        ):
            lower[row], upper[row] = lower[row : row + 2].max(), upper[row : row + 2].min()
            names[row], removed[row + 1] = name, True
    draft.row_names = names
    return removed
