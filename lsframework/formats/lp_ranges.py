"""A row with two sides is written to LP files as two rows, named the way SCIP names them."""

from __future__ import annotations

import numpy as np

from lsframework.model.draft import Draft

LOWER_SUFFIX, UPPER_SUFFIX = "_lhs", "_rhs"


def join_ranges(draft: Draft) -> None:
    """Make one row of each such pair. The terms must be in the order of their rows."""
    names = list(draft.row_names)
    facing = np.flatnonzero(np.isposinf(draft.row_upper[:-1]) & np.isneginf(draft.row_lower[1:]))
    pairs = [row for row in facing.tolist() if names[row].endswith(LOWER_SUFFIX)]
    indicators = draft.conditions.row_names
    pairs = [row for row in pairs if indicators.isdisjoint(names[row : row + 2])]
    if not pairs:
        return
    taken = {"", *names}
    rows = np.arange(len(names) + 1)
    tables = [
        (terms, np.searchsorted(terms.row, rows)) for terms in (draft.linear, draft.quadratic)
    ]
    removed = np.zeros(len(names), dtype=bool)
    for row in pairs:
        name = names[row].removesuffix(LOWER_SUFFIX)
        if names[row + 1] != name + UPPER_SUFFIX or name in taken:
            continue
        if all(
            part[starts[row] : starts[row + 1]].tobytes()
            == part[starts[row + 1] : starts[row + 2]].tobytes()
            for terms, starts in tables
            for part in terms[1:]
        ):
            names[row], draft.row_upper[row] = name, draft.row_upper[row + 1]
            removed[row + 1] = True
    draft.row_names = names
    draft.remove_rows(removed)
