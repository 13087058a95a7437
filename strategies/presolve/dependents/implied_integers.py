"""Finds that the continuous variables of a model can all be integers. See docs/presolve.md."""

from __future__ import annotations

import numpy as np

from lsframework_strategies.presolve.support.activities import locks
from lsframework_strategies.presolve.support.program import MODEST, Program, finite, only

# Each round can reach the variables that hang on those of the round before.
_MOST_ROUNDS = 10


def make_integral(program: Program) -> None:
    """All or none, since a few integers more among continuous variables only burden the solvers.

    A row is *plain* if it has one open variable, with the coefficient ±1, and else only integers
    as its variables and numbers. So it bounds that variable by an integer.
    """
    is_open, rows = program.is_kept & ~program.is_integer, program.rows
    bounds = np.array([program.lower[is_open], program.upper[is_open]])
    if not is_open.any() or np.any((bounds != np.rint(bounds)) | (abs(finite(bounds)) > MODEST)):
        return
    if (program.is_in_products() | program.is_in_row_products())[is_open].any():
        return
    is_sound = program.has_integer_numbers()
    for _ in range(_MOST_ROUNDS):
        terms = only(rows, is_open[rows.indices])
        is_plain = is_sound & (abs(terms).sum(axis=1) == 1)
        is_defined = abs(terms).T @ (is_plain & (program.row_lower == program.row_upper)) > 0
        # A variable can be rounded in a direction that only plain rows mind.
        minds_fall, minds_rise = locks(
            terms, *np.isfinite([program.row_lower, program.row_upper]) & ~is_plain
        )
        may_round = ((program.cost >= 0) & ~minds_fall) | ((program.cost <= 0) & ~minds_rise)
        is_found = is_open & (is_defined | may_round)
        if not is_found.any():
            return
        if not (is_open := is_open & ~is_found).any():
            program.is_integer = np.ones(program.n, bool)
            # This repays a new problem of any size.
            program.n_changes += program.size
            return
