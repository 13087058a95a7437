"""Substitutes continuous variables that only name a linear expression inside products.

Modelling tools write a residual, or the axis of a cone, as such a variable. Without it, a sum of
squares is a Gram matrix, and a cone shows the binary that switches it off.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.support.activities import Activities
from lsframework_strategies.presolve.support.program import MODEST, Program, marked, only, spread

# The most terms that a substitution may expand, and the most products that it may leave.
_MOST_EXPANDED, _MOST_PRODUCTS = 100_000_000, 200_000
# A variable of the rows' products is substituted only if its equality has at most this many terms.
_LONGEST_IN_ROWS = 4
# A sum this far below its terms is what rounding left of 0.
_CANCELLED = 1e-15


def substitute_curved_definitions(program: Program) -> None:
    row, variable, factor = _definitions(program)
    if not len(row):
        return
    n, side = program.n, program.row_upper[row]
    # The old variables are `change @ [x, 1]`.
    formulas = only(program.rows[row], ~marked(n, variable)[program.rows[row].indices])
    formulas = sparse.diags_array(1 / factor) @ sparse.hstack([-formulas, side[:, None]], "csr")
    scatter = sparse.csr_array((np.ones(len(row)), (variable, np.arange(len(row)))), (n, len(row)))
    kept = sparse.diags_array(1.0 * ~marked(n, variable), shape=(n, n + 1))
    change = sparse.csr_array(kept + scatter @ formulas)
    terms, length = program.products.tocoo(), np.diff(change.indptr).astype(float)
    if length[terms.row] @ length[terms.col] > _MOST_EXPANDED:
        return
    products = sparse.csr_array(change.T @ program.products @ change)
    if products.nnz > max(_MOST_PRODUCTS, program.products.nnz):
        return

    cost = change.T @ program.cost + (products[[n]] + products[:, [n]].T).toarray().ravel()
    program.constant += cost[n] - products[n, n]
    program.cost, program.products = cost[:n], products[:n, :n].sorted_indices()
    # The equality stays, to keep the variable's bounds.
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    ends = side - factor * np.array([program.lower[variable], program.upper[variable]])
    lower[row], upper[row] = ends.min(axis=0), ends.max(axis=0)
    program.row_lower, program.row_upper = lower, upper
    program.remove(variable, lambda x: x.put(variable, formulas @ np.append(x, 1)))
    _substitute_in_rows(program, change)
    activities = Activities(program)
    is_needless = (activities.least >= lower) & (activities.most <= upper)
    program.keep_rows(~(is_needless & marked(program.n_rows, row)))


def _definitions(program: Program) -> tuple[np.ndarray, ...]:
    """Equalities, the one variable that each defines, and its coefficient there."""
    rows, n = program.rows, program.n
    is_fit = (np.bincount(rows.indices, minlength=n) == 1) & ~program.is_integer
    in_rows = program.is_in_row_products()
    is_fit &= (in_rows | program.is_in_products()) & (program.upper - program.lower == np.inf)
    is_equality = (program.row_lower == program.row_upper) & program.is_linear()
    is_equality &= program.side_sizes() <= MODEST
    is_short = spread(rows, np.diff(rows.indptr) <= _LONGEST_IN_ROWS)
    is_entry = is_fit[rows.indices] & (is_short | ~in_rows[rows.indices]) & (abs(rows.data) == 1)
    entries = np.flatnonzero(is_entry & spread(rows, is_equality))
    row = rows.indptr.searchsorted(entries, "right") - 1
    # An equality with two such variables, as a budget has, defines neither.
    is_alone = np.bincount(row, minlength=program.n_rows)[row] == 1
    return row[is_alone], rows.indices[entries[is_alone]], rows.data[entries[is_alone]]


def _substitute_in_rows(program: Program, change: sparse.csr_array) -> None:
    """Multiply out the rows' products. The last column of `change` stands for 1."""
    n, (row, first, second, coefficient) = program.n, program.row_products
    for _ in range(2):
        expanded = change[first].tocoo()
        row, coefficient = row[expanded.row], coefficient[expanded.row] * expanded.data
        first, second = second[expanded.row], expanded.col
    places = np.c_[row, np.minimum(first, second), np.maximum(first, second)]
    places, place_of = np.unique(places, axis=0, return_inverse=True)
    total, size = (np.bincount(place_of.ravel(), each) for each in (coefficient, abs(coefficient)))
    is_left = abs(total) > _CANCELLED * size
    (row, first, second), total = places[is_left].T, total[is_left]
    is_product = second < n
    program.row_products = tuple(each[is_product] for each in (row, first, second, total))
    entries = total[~is_product], (row[~is_product], first[~is_product])
    linear = sparse.csr_array(entries, (program.n_rows, n + 1))
    constant = linear[:, [n]].toarray().ravel()
    program.rows = sparse.csr_array(program.rows + linear[:, :n]).sorted_indices()
    program.row_lower, program.row_upper = (
        program.row_lower - constant,
        program.row_upper - constant,
    )
