"""Substitutes variables that a row defines. The row stays, to keep their bounds."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.support.activities import Activities
from lsframework_strategies.presolve.support.program import (
    MODEST,
    Program,
    finite,
    marked,
    only,
    per_row,
    spread,
)

# Substituting into the objective's products may add this many, or twice the model's size.
_FEW_PRODUCTS = 200_000
# A row's tolerance, at a slack's cost, must be worth far less than the least cost.
_DEAREST_SLACK = 1000
# A sum below this share of its terms, as 0.1 + 0.2 − 0.3, is 0. Such a residue would bar proofs.
_RESIDUE = 1e-15
# Integers add up exactly, however large they are, so a residue is less than this.
_LARGEST_RESIDUE = 0.5


def substitute_definitions(program: Program, max_fill: int) -> None:
    substitute(program, *_definitions(program, max_fill))


def substitute(
    program: Program, row: np.ndarray, variable: np.ndarray, factor: np.ndarray, side: np.ndarray
) -> None:
    """Each row, taken as an equality with this side, defines its variable and holds no other's."""
    if not len(row):
        return
    # Each variable is offset + formulas @ x + its products, since its factor is 1 or -1.
    n, offset = program.n, factor * side
    formulas = sparse.csr_array(sparse.diags_array(-factor) @ program.rows[row])
    formulas = only(formulas, formulas.indices != spread(formulas, variable))
    place = np.full(program.n_rows, -1)
    place[row] = np.arange(len(row))
    is_own = place[program.row_products[0]] >= 0
    owner, first, second, coefficient = (part[is_own] for part in program.row_products)
    owner = place[owner]
    coefficient = -factor[owner] * coefficient

    cost, shift = program.cost[variable], np.bincount(variable, offset, n)
    scatter = sparse.csr_array((np.ones(len(row)), (variable, place[row])), (n, len(row)))
    change = sparse.diags_array(1.0 * ~marked(n, variable)) + scatter @ formulas
    products = program.products
    program.constant += cost @ offset + shift @ (products @ shift)
    slope = program.cost + products @ shift + products.T @ shift
    program.cost = change.T @ slope
    noise = _RESIDUE * abs(change.T) @ abs(slope)
    program.cost[abs(program.cost) < np.minimum(noise, _LARGEST_RESIDUE)] = 0
    if program.is_in_products()[variable].any():
        products = sparse.csr_array(change.T @ products @ change)
    if len(owner):
        products = products + sparse.csr_array((cost[owner] * coefficient, (first, second)), (n, n))
    program.products = products.sorted_indices()

    columns = program.rows[:, variable]
    columns = only(columns, spread(columns, place) != columns.indices)
    if columns.nnz:
        rows = program.rows + columns @ formulas
        is_residue = abs(rows) < (_RESIDUE * abs(columns) @ abs(formulas)).minimum(_LARGEST_RESIDUE)
        program.rows = (rows - rows * is_residue).sorted_indices()
    lower, upper = program.row_lower - columns @ offset, program.row_upper - columns @ offset
    ends = side - factor * np.array([program.lower[variable], program.upper[variable]])
    lower[row], upper[row] = ends.min(axis=0), ends.max(axis=0)
    program.row_lower, program.row_upper = lower, upper

    # Where the row holds only within its tolerance, a continuous variable must keep its bounds.
    is_continuous = ~program.is_integer[variable]
    bounds = np.array([program.lower[variable], program.upper[variable]])
    bounds[:, ~is_continuous] = [[-np.inf], [np.inf]]

    def postsolve(x: np.ndarray) -> None:
        own_products = np.bincount(owner, coefficient * x[first] * x[second], len(variable))
        x[variable] = np.clip(offset + formulas @ x + own_products, *bounds)

    program.remove(variable, postsolve)
    activities = Activities(program)
    # Postsolve clips a continuous variable, so its row can spare the margin for rounding.
    is_clipped = marked(len(lower), row[is_continuous])
    least = np.where(is_clipped, activities.low.or_else(-np.inf), activities.least)
    most = np.where(is_clipped, activities.high.or_else(np.inf), activities.most)
    is_needless = (least >= lower) & (most <= upper)
    program.keep_rows(~(is_needless | (np.isinf(lower) & np.isinf(upper))) | (place < 0))


def _definitions(program: Program, max_fill: int) -> tuple[np.ndarray, ...]:
    """Rows, variables, their factors and the rows' sides. No such row holds another's variable."""
    rows, n = program.rows, program.n
    is_equality = program.row_lower == program.row_upper
    count, length = np.bincount(rows.indices, minlength=n), np.diff(rows.indptr)
    may_define = spread(rows, is_equality) | ((count == 1) & (program.cost != 0))[rows.indices]
    entries = np.flatnonzero(may_define & (abs(rows.data) == 1))
    if not len(entries):
        return (entries,) * 4
    is_choice, is_linear = program.is_choice(), program.is_linear()
    is_modest = per_row(np.maximum, rows, abs(rows.data)) <= MODEST
    is_sound = program.is_integral() & program.has_integer_sides() & is_modest
    is_sound &= program.side_sizes() <= MODEST**2
    # Other rows change without rounding only if they are as sound.
    is_barred = marked(n, rows.indices[spread(rows, is_choice | ~is_sound)])
    # A continuous slack changes no other row, so its own need not be integral.
    is_plain = is_linear & is_modest & (program.side_sizes() <= MODEST)
    is_slack = marked(n, rows.indices[spread(rows, is_plain)]) & (count == 1) & ~program.is_integer
    costs = abs(program.cost)
    is_slack &= costs <= _DEAREST_SLACK * costs[costs > 0].min(initial=np.inf)
    is_barred &= ~is_slack | program.is_in_products()
    is_barred |= program.is_in_row_products() | (program.lower == program.upper)
    is_barred |= program.bound_sizes() >= MODEST**2
    entries = entries[~is_barred[rows.indices[entries]]]
    row = rows.indptr.searchsorted(entries, "right") - 1
    variable, factor = rows.indices[entries], rows.data[entries]

    is_multiplied = program.is_in_products()[variable]
    falls = program.cost[variable] * factor > 0
    side = np.where(falls, program.row_lower[row], program.row_upper[row])
    is_fit = is_equality[row].copy()
    if not is_fit.all():
        is_fit |= ~is_multiplied & _is_pushed_to_side(program, row, variable, factor, side)
    # Leaving one equality for a longer other one gains nothing.
    n_equalities = np.bincount(rows.indices[spread(rows, is_equality)], minlength=n)
    is_fit &= (n_equalities[variable] <= 1) | (length[row] == 2)
    fill = (count[variable] - 1) * (length[row] - 2.0)
    is_fit &= (fill <= max_fill) & (is_linear[row] | ((count[variable] == 1) & ~is_multiplied))
    if (is_fit & is_multiplied).any():
        sizes = np.ones(n)
        np.maximum.at(sizes, variable[is_fit], length[row[is_fit]] - 1.0)
        terms = program.products.tocoo()
        if sizes[terms.row] @ sizes[terms.col] > max(_FEW_PRODUCTS, 2 * program.size):
            is_fit &= ~is_multiplied

    # The widest variable is the one whose bounds are least in the way.
    width = (program.upper - program.lower)[variable]
    lot = np.random.default_rng(0).random(len(row))
    order = np.lexsort((lot, -width, count[variable]))
    order = order[is_fit[order]]
    for key in row, variable:
        order = order[np.sort(np.unique(key[order], return_index=True)[1])]
    # Where one's row holds another's variable, the later of the two waits for the next round.
    clashes = rows[row[order]][:, variable[order]].tocoo()
    later = np.maximum(*clashes.coords)[clashes.row != clashes.col]
    order = order[~marked(len(order), later)]
    return row[order], variable[order], factor[order], side[order]


def _is_pushed_to_side(
    program: Program, row: np.ndarray, variable: np.ndarray, factor: np.ndarray, side: np.ndarray
) -> np.ndarray:
    """Whether the variable's cost makes its row tight before the variable meets a bound."""
    activities, falls = Activities(program), program.cost[variable] * factor > 0
    bound = np.where(program.cost[variable] > 0, program.lower[variable], program.upper[variable])
    other = np.where(program.cost[variable] > 0, program.upper[variable], program.lower[variable])
    low, high = activities.low, activities.high
    # The row's far end without the variable, which counts there with its other bound.
    rest = np.where(falls, high.total[row], low.total[row]) - factor * finite(other)
    n_infinite = np.where(falls, high.n_infinite[row], low.n_infinite[row]) - np.isinf(other)
    is_known = (n_infinite == 0) & activities.is_linear[row] & activities.is_exact[row]
    at_bound = rest + factor * bound
    never_binds = is_known & np.where(falls, at_bound <= side, at_bound >= side)
    is_open = np.isfinite(side) & (program.row_lower[row] < program.row_upper[row])
    return is_open & (np.isinf(bound) | never_binds)
