"""Substitutes variables that a chain of equalities defines, such as a stock or a resource's load.

With  level[t] = level[t − 1] + changes[t],  one change breaks a row that only the shift of all
later levels repairs, and no local search finds that. Afterwards each level's bounds are one row
over the changes. The chain's numbers are integers, so its formulas are exact.
"""

from __future__ import annotations

from itertools import chain

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.dependents.definitions import substitute
from lsframework_strategies.presolve.support.program import MODEST, Program, marked, only

# The rows may grow to this multiple of their nonzeros, and by at most this many.
_MOST_GROWTH, _MOST_FILL = 10, 300_000

#: Coefficients by variable. The key `program.n` has the constant.
Formula = dict[int, float]


def substitute_running_totals(program: Program) -> None:
    for is_unknown in ~program.is_integer, ~program.is_binary():
        budget = min(_MOST_GROWTH * program.rows.nnz, _MOST_FILL)
        defining_row, formulas = _solved(program, is_unknown, budget)
        if not formulas:
            continue
        row, variable = np.array(defining_row), np.array(list(formulas))
        terms = _matrix(list(formulas.values()), program.n + 1)
        # Within the chain the formulas cancel, so only the other rows can fill up.
        uses = program.rows[~marked(program.n_rows, row)][:, variable]
        fill = (1 + np.bincount(uses.indices, minlength=len(row))) @ np.diff(terms.indptr)
        if fill > budget or abs(uses.data).max(initial=1) * abs(terms.data).max(initial=0) > MODEST:
            continue
        own = sparse.eye_array(program.n, format="csr")[variable]
        order = np.arange(program.n_rows)
        order[row] = program.n_rows + np.arange(len(row))
        program.rows = sparse.vstack([program.rows, own - terms[:, :-1]], "csr")[order]
        substitute(program, row, variable, np.ones(len(row)), terms[:, [-1]].toarray().ravel())


def _solved(
    program: Program, is_unknown: np.ndarray, budget: int
) -> tuple[list[int], dict[int, Formula]]:
    """Solve each equality that has one unknown left. Nothing, unless that makes a chain."""
    rows, side = program.rows, program.row_lower
    if not (is_unknown.any() and np.any(side == program.row_upper)):
        return [], {}
    is_sound = program.has_integer_numbers() & (side == program.row_upper)
    unknowns = only(rows, is_unknown[rows.indices])
    n_unknown, rows_of = np.diff(unknowns.indptr) * is_sound, unknowns.tocsc()
    is_barred = program.is_in_products() | program.is_in_row_products()
    defining_row: list[int] = []
    formulas: dict[int, Formula] = {}
    ready, is_chain = np.flatnonzero(n_unknown == 1).tolist(), False
    for row in ready:
        entries = slice(rows.indptr[row], rows.indptr[row + 1])
        terms = dict(zip(rows.indices[entries].tolist(), rows.data[entries].tolist()))
        variable = next((each for each in terms if is_unknown[each] and each not in formulas), -1)
        if variable < 0 or is_barred[variable] or abs(factor := terms.pop(variable)) != 1:
            continue
        formula = {program.n: factor * side[row]}
        for other, coefficient in terms.items():
            for key, value in formulas.get(other, {other: 1.0}).items():
                formula[key] = formula.get(key, 0.0) - factor * coefficient * value
                budget -= 1
        if budget < 0 or max(map(abs, formula.values())) > MODEST:
            return [], {}
        is_chain |= any(other in formulas for other in terms)
        formulas[variable] = {key: value for key, value in formula.items() if value}
        defining_row.append(row)
        touched = rows_of.indices[rows_of.indptr[variable] : rows_of.indptr[variable + 1]]
        n_unknown[touched] -= 1
        ready += touched[n_unknown[touched] == 1].tolist()
    return (defining_row, formulas) if is_chain else ([], {})


def _matrix(formulas: list[Formula], width: int) -> sparse.csr_array:
    data = np.fromiter(chain.from_iterable(map(dict.values, formulas)), float)
    indices = np.fromiter(chain.from_iterable(formulas), np.int32)
    starts = np.cumsum([0, *map(len, formulas)], dtype=np.int32)
    return sparse.csr_array((data, indices, starts), (len(formulas), width)).sorted_indices()
