"""Substitutes continuous variables that only name a linear expression inside products.

Modelling tools write a residual, or the axis of a cone, as such a variable. Without it, a sum of
squares is a Gram matrix, and a cone shows the binary that switches it off.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.support.activities import signed_parts, span
from lsframework_strategies.presolve.support.program import MODEST, Program, marked, only, spread

# The most terms that a substitution in the objective may multiply out, and the most variables that
# it may tie together. A larger block of products is not examined for convexity.
_MOST_EXPANDED, _MOST_TIED = 100_000_000, 1000
# A variable of the rows' products is substituted only if its formula has at most this many terms.
_LONGEST_IN_ROWS = 3
# A sum this far below its terms is what rounding left of 0.
_CANCELLED = 1e-15


def substitute_curved_definitions(program: Program) -> None:
    in_rows = program.is_in_row_products()
    for is_wanted in (in_rows & ~program.is_in_products(), ~in_rows & program.is_in_products()):
        row, variable, formulas = _definitions(program, is_wanted)
        if not len(row):
            continue
        # The old variables are `change @ [x, 1]`.
        n, count = program.n, len(row)
        scatter = sparse.csr_array((np.ones(count), (variable, np.arange(count))), (n, count))
        kept = sparse.diags_array(1.0 * ~marked(n, variable), shape=(n, n + 1))
        change = sparse.csr_array(kept + scatter @ formulas)
        if in_rows[variable].any():
            is_done = _substitute_in_rows(program, change)
        else:
            is_done = len(np.unique(formulas.indices)) <= _MOST_TIED
            is_done = is_done and _substitute_in_objective(program, change)
        if is_done:
            _remove(program, row, variable, formulas)


def _definitions(
    program: Program, is_wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    """Equalities, the variable that each defines, and its formula, which ends with a constant."""
    rows, n = program.rows, program.n
    is_wanted = is_wanted & ~program.is_integer & (program.upper - program.lower == np.inf)
    if not is_wanted.any():
        return np.arange(0), np.arange(0), sparse.csr_array((0, n + 1))
    is_wanted &= np.bincount(rows.indices, minlength=n) == 1
    is_equality = (program.row_lower == program.row_upper) & program.is_linear()
    is_entry = is_wanted[rows.indices] & (abs(rows.data) == 1) & spread(rows, is_equality)
    row = rows.indptr.searchsorted(np.flatnonzero(is_entry), "right") - 1
    # An equality with two such variables, as a budget has, defines neither.
    is_alone = np.bincount(row, minlength=program.n_rows)[row] == 1
    row, variable, factor = (
        a[is_alone] for a in (row, rows.indices[is_entry], rows.data[is_entry])
    )
    others = only(rows[row], ~marked(n, variable)[rows[row].indices])
    terms = sparse.csr_array(sparse.diags_array(-factor) @ others).sorted_indices()
    offset = factor * program.row_upper[row]

    # The formula must keep the variable's bounds by itself, since they choose a cone's branch.
    low, high = span(*signed_parts(terms), program.lower, program.upper)
    is_fit = offset + low.or_else(-np.inf) >= program.lower[variable]
    is_fit &= offset + high.or_else(np.inf) <= program.upper[variable]
    # Multiplying out a large formula would round away what a row's tolerance can see.
    largest = np.zeros(n)
    objective = program.products.tocoo()
    _, first, second, coefficient = program.row_products
    sizes = np.r_[coefficient, objective.data]
    for ends in (np.r_[first, objective.row], np.r_[second, objective.col]):
        np.maximum.at(largest, ends, abs(sizes))
    is_fit &= (abs(offset) + abs(terms) @ program.bound_sizes()) ** 2 * largest[variable] <= MODEST
    is_fit &= ~program.is_in_row_products()[variable] | (np.diff(others.indptr) <= _LONGEST_IN_ROWS)
    formulas = sparse.hstack([terms, sparse.csr_array(offset[:, None])], "csr")
    return row[is_fit], variable[is_fit], formulas[np.flatnonzero(is_fit)]


def _substitute_in_objective(program: Program, change: sparse.csr_array) -> bool:
    n, terms, length = program.n, program.products.tocoo(), np.diff(change.indptr).astype(float)
    if length[terms.row] @ length[terms.col] > _MOST_EXPANDED:
        return False
    products = sparse.csr_array(change.T @ program.products @ change)
    linear = (products[[n]] + products[:, [n]].T).toarray().ravel()
    program.constant += products[n, n]
    program.cost, program.products = program.cost + linear[:n], products[:n, :n].sorted_indices()
    return True


def _substitute_in_rows(program: Program, change: sparse.csr_array) -> bool:
    """Only if that leaves no more products, so that no new ones cancel at a solution."""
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
    if is_product.sum() > len(program.row_products[0]):
        return False
    program.row_products = tuple(each[is_product] for each in (row, first, second, total))
    entries = total[~is_product], (row[~is_product], first[~is_product])
    linear = sparse.csr_array(entries, (program.n_rows, n + 1))
    shift = linear[:, [n]].toarray().ravel()
    program.rows = sparse.csr_array(program.rows + linear[:, :n]).sorted_indices()
    program.row_lower, program.row_upper = program.row_lower - shift, program.row_upper - shift
    return True


def _remove(
    program: Program, row: np.ndarray, variable: np.ndarray, formulas: sparse.csr_array
) -> None:
    cost = formulas.T @ program.cost[variable]
    program.cost, program.constant = program.cost + cost[:-1], program.constant + cost[-1]
    program.remove(variable, lambda x: x.put(variable, formulas @ np.append(x, 1)))
    program.keep_rows(~marked(program.n_rows, row))
