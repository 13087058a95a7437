"""Removes the continuous helpers that writers add to an all-integer model."""

from __future__ import annotations

import math
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from lsframework.draft import INFINITE_BOUND, OBJECTIVE, Draft, Linear, Quadratic
from lsframework.errors import ModelError
from lsframework.evaluation import TOLERANCE
from lsframework.terms import Floats

Mask = NDArray[np.bool_]


class ContinuousVariableError(ModelError):
    """A continuous variable that is no helper. `variable` is its position in the draft."""

    def __init__(self, message: str, variable: int = 0) -> None:
        super().__init__(message)
        self.variable = variable


def substitute_helpers(draft: Draft, continuous: Mask) -> None:
    """Rewrite `draft` as the same model over its integer variables alone."""
    if not continuous.any():
        return
    draft.merge_terms()
    remaining = continuous.copy()
    spent_rows = np.zeros(len(draft.row_names), dtype=bool)

    fixed = continuous & (draft.lower == draft.upper) & np.isfinite(draft.lower)
    _insert_values(draft, fixed, draft.lower)
    remaining &= ~fixed
    if remaining.any():
        remaining &= ~_insert_values_set_by_rows(draft, remaining, spent_rows)
    if remaining.any() and not continuous.all():
        remaining &= ~_insert_objective_carriers(draft, remaining, spent_rows)
    if remaining.any():
        first, *others = np.flatnonzero(remaining).tolist()
        also = f" (and so are {len(others):,} more)" if others else ""
        raise ContinuousVariableError(
            f"variable '{draft.variable_names[first]}' is continuous{also}, but only integer and "
            "binary variables are supported",
            first,
        )
    _remove(draft, continuous, spent_rows)


def _insert_values(draft: Draft, fixed: Mask, values: Floats) -> None:
    if not fixed.any():
        return
    row, first, second, coefficient = draft.quadratic
    touched = fixed[first] | fixed[second]
    known = np.where(fixed[first], first, second)[touched]
    other = np.where(fixed[first], second, first)[touched]
    lowered = (row[touched], other, coefficient[touched] * values[known])
    draft.quadratic = Quadratic._make(part[~touched] for part in draft.quadratic)

    row, variable, coefficient = _joined(draft.linear, lowered)
    touched = fixed[variable]
    amounts = coefficient[touched] * values[variable[touched]]
    shifts = np.bincount(row[touched] + 1, amounts, len(draft.row_names) + 1)
    draft.constant = math.fsum([draft.constant, *amounts[row[touched] == OBJECTIVE]])
    draft.row_lower, draft.row_upper = draft.row_lower - shifts[1:], draft.row_upper - shifts[1:]
    draft.linear = Linear(row[~touched], variable[~touched], coefficient[~touched])
    if len(known):
        draft.merge_terms()


def _insert_values_set_by_rows(draft: Draft, candidates: Mask, spent_rows: Mask) -> Mask:
    """Handles `coefficient * variable = side`. Returns the variables that it removed."""
    row, variable, coefficient = draft.linear
    lengths = np.bincount(np.append(row, draft.quadratic.row) + 1, minlength=len(spent_rows) + 1)
    defining = np.append(False, draft.row_lower == draft.row_upper) & (lengths == 1)
    terms = defining[row + 1] & candidates[variable]
    row, variable = row[terms], variable[terms]
    fixed, values = np.zeros_like(candidates), np.zeros(len(candidates))
    fixed[variable] = True
    values[variable] = draft.row_lower[row] / coefficient[terms]
    fixed &= draft.lower <= draft.upper
    _insert_values(draft, fixed, np.clip(values, draft.lower, draft.upper))
    # A row that contradicts a bound or another row stays, empty, to keep the model infeasible.
    spent_rows[row] = np.abs(draft.row_lower[row]) <= TOLERANCE
    return fixed


def _insert_objective_carriers(draft: Draft, candidates: Mask, spent_rows: Mask) -> Mask:
    """Handles a variable that is only in the objective and in the one row that sets its value."""
    size, n_rows = len(candidates), len(spent_rows)
    row, variable, coefficient = draft.linear
    in_objective = row == OBJECTIVE
    costs = np.bincount(variable[in_objective], coefficient[in_objective], size)
    eligible = candidates & (costs != 0) & (np.bincount(variable, minlength=size) == 2)
    eligible[draft.quadratic.first] = eligible[draft.quadratic.second] = False
    terms = np.flatnonzero(eligible[variable] & ~in_objective)
    terms = terms[np.bincount(row[terms], minlength=n_rows)[row[terms]] == 1]
    rows, carriers, slopes = row[terms], variable[terms], coefficient[terms]

    # The objective pushes the carrier until its row is tight on one side.
    scales = costs[carriers] / slopes
    falls = (scales > 0) == (draft.sense == "min")
    sides = np.where(falls, draft.row_lower[rows], draft.row_upper[rows])
    lower, upper = draft.lower[carriers], draft.upper[carriers]
    lower[lower <= -INFINITE_BOUND], upper[upper >= INFINITE_BOUND] = -np.inf, np.inf
    free = np.isneginf(lower) & np.isposinf(upper)
    objective_length = np.count_nonzero(in_objective) + np.sum(draft.quadratic.row == OBJECTIVE)
    is_the_objective = (draft.row_lower[rows] == draft.row_upper[rows]) & (objective_length == 1)
    sound = np.isfinite(sides) & (free | (is_the_objective & (lower <= upper)))
    rows, carriers, slopes, scales, sides, lower, upper, free = (
        part[sound] for part in (rows, carriers, slopes, scales, sides, lower, upper, free)
    )

    removed = np.zeros(size, dtype=bool)
    removed[carriers] = True
    factors = np.zeros(n_rows + 1)
    factors[rows + 1] = -scales
    draft.constant = math.fsum([draft.constant, *(scales * sides)])
    linear = tuple(part[~removed[variable]] for part in draft.linear)
    draft.linear = Linear(*_add_rows_to_objective(linear, factors))
    draft.quadratic = Quadratic(*_add_rows_to_objective(draft.quadratic, factors))
    # The bounds of a carrier become bounds on the rest of its row.
    ends = sides - slopes * lower, sides - slopes * upper
    draft.row_lower[rows], draft.row_upper[rows] = np.minimum(*ends), np.maximum(*ends)
    spent_rows[rows] = free
    return removed


def _add_rows_to_objective(terms: tuple[np.ndarray, ...], factors: Floats) -> list[np.ndarray]:
    (chosen,) = factors[terms[0] + 1].nonzero()
    row, *variables, coefficient = (part[chosen] for part in terms)
    copies = np.full_like(row, OBJECTIVE), *variables, coefficient * factors[row + 1]
    return _joined(terms, copies)


def _joined(terms: tuple[np.ndarray, ...], more: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [np.concatenate(pair) for pair in zip(terms, more, strict=True)]


def _remove(draft: Draft, helpers: Mask, spent_rows: Mask) -> None:
    draft.remove_rows(spent_rows)
    position = np.cumsum(~helpers, dtype=np.int32) - 1
    draft.linear = draft.linear._replace(variable=position[draft.linear.variable])
    draft.quadratic = draft.quadratic._replace(
        first=position[draft.quadratic.first], second=position[draft.quadratic.second]
    )
    draft.helper_names = list(compress(draft.variable_names, helpers))
    draft.variable_names = list(compress(draft.variable_names, ~helpers))
    draft.lower, draft.upper = draft.lower[~helpers], draft.upper[~helpers]
