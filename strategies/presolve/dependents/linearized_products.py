"""Replaces a variable whose rows tie it to two binaries by the product that it stands for."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.support.program import (
    MODEST,
    Program,
    marked,
    only,
    per_row,
    spread,
    with_data,
)

_CASES = (0, 0), (1, 0), (0, 1), (1, 1)
# A variable in more rows than this is not examined.
_MOST_ROWS = 8


def undo_linearizations(program: Program, least_share: float) -> None:
    """Each case of the two binaries leaves a best value, and four values make a quadratic.

    This finds AND, OR and XOR alike, also where the rows that the objective makes needless are
    left out.
    """
    variables, first, second = _tied_to_two_binaries(program)
    if not len(variables):
        return
    columns = program.rows[:, variables].T.tocsr()
    table = _best_values(program, columns, variables, first, second)
    is_sound = np.all(abs(table) <= MODEST, axis=0)
    # Of two variables that are tied to each other one must stay, preferably one without a cost.
    rank = np.zeros(program.n)
    lot = np.random.default_rng(0).permutation(len(variables)) + 1
    rank[variables] = is_sound * (lot + len(variables) * (program.cost[variables] != 0))
    is_chosen = rank[variables] > np.maximum(rank[first], rank[second])
    is_chosen &= ~marked(program.n, first[is_chosen], second[is_chosen])[variables]

    none, left, right, both = np.where(is_sound, table, 0)
    terms = np.array([none, left - none, right - none, both - left - right + none])
    is_product = (terms[3] * program.cost[variables] != 0) & (first != second)
    n_freed = np.diff(columns.indptr)[is_chosen].sum()
    if not program.products.nnz and n_freed < least_share * program.n_rows:
        is_chosen &= ~is_product
    if not is_chosen.any():
        return
    variables, first, second = variables[is_chosen], first[is_chosen], second[is_chosen]
    terms = terms[:, is_chosen]
    constant, of_first, of_second, of_both = terms * program.cost[variables]
    program.constant += constant.sum()
    program.cost = program.cost + np.bincount(
        np.r_[first, second], np.r_[of_first, of_second], program.n
    )
    added = sparse.csr_array((of_both, (first, second)), program.products.shape)
    program.products = program.products + added
    program.keep_rows(~marked(program.n_rows, columns[is_chosen].indices))

    def postsolve(x: np.ndarray) -> None:
        x[variables] = terms[0] + terms[1] * x[first] + (terms[2] + terms[3] * x[first]) * x[second]

    program.remove(variables, postsolve)


def _tied_to_two_binaries(program: Program) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variables whose rows hold just them and the same one or two binaries, and those."""
    rows, length = program.rows, np.diff(program.rows.indptr)
    if not np.any((length == 2) | (length == 3)):
        return (np.empty(0, int),) * 3
    is_plain = (length <= 3) & program.is_linear() & program.is_integral()
    is_plain &= per_row(np.maximum, rows, abs(rows.data)) <= MODEST
    is_plain &= program.has_integer_sides() & ~program.is_choice()
    is_barred = marked(program.n, rows.indices[~spread(rows, is_plain)])
    is_barred |= program.is_in_products() | program.is_in_row_products()
    count = np.bincount(rows.indices, minlength=program.n)
    variables = np.flatnonzero(~is_barred & (count > 0) & (count <= _MOST_ROWS))
    pattern = with_data(rows, np.ones(rows.nnz, bool))
    partners = sparse.csr_array(pattern[:, variables].T.tocsr() @ pattern)
    partners = only(partners, partners.indices != spread(partners, variables))
    is_tied = per_row(np.logical_and, partners, program.is_binary()[partners.indices], False)
    is_tied &= np.diff(partners.indptr) <= 2
    first, last = partners.indptr[:-1][is_tied], partners.indptr[1:][is_tied] - 1
    return variables[is_tied], partners.indices[first], partners.indices[last]


def _best_values(
    program: Program,
    columns: sparse.csr_array,
    variables: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> np.ndarray:
    """For each case and variable, its best value: infinite or NaN if it has none."""
    row, cost = columns.indices, program.cost[variables]
    of_first = program.rows[row, spread(columns, first)]
    of_second = program.rows[row, spread(columns, second)] * spread(columns, first != second)
    sides = np.array([program.row_lower[row], program.row_upper[row]])
    table = []
    for left, right in _CASES:
        ends = (sides - left * of_first - right * of_second) / columns.data
        low, high = np.where(columns.data > 0, ends, ends[::-1])
        low = np.maximum(np.ceil(per_row(np.maximum, columns, low)), program.lower[variables])
        high = np.minimum(np.floor(per_row(np.minimum, columns, high)), program.upper[variables])
        best = np.select([cost > 0, cost < 0], [low, high], np.clip(0, low, high))
        table.append(np.where(low <= high, best, np.nan))
    return np.array(table)
