"""Removes the continuous helpers that writers add to a model."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from lsframework.model.draft import INFINITE_BOUND, OBJECTIVE, Draft, Linear, Quadratic, joined
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.helper_formulas import ONE, HelperFormulas
from lsframework.model.terms import Floats, Indices, Mask

#: What Gurobi and CPLEX put before a row's name, to name the slack that makes it a range.
RANGE_SLACK_PREFIXES = ("Rg", "MPS_Rg")
#: What writers call the variables that carry a constant or a quadratic objective.
WRITERS_NAMES = ("quadobjvar", "qmatrixvar", "Constant", "ONE_VAR_CONSTANT")
_GLPK_SLACK = re.compile(r"~r_\d+")
# GLPK's slack of a range, and the names that Gurobi gives all variables if one name does not suit.
_NAMELESS = re.compile(rf"{_GLPK_SLACK.pattern}|C\d+(\(\d+\))?")

#: Terms (helper, first, second, coefficient) of `HelperFormulas`.
_Formulas = list[tuple[np.ndarray, ...]]


def without_helpers(draft: Draft) -> Draft:
    """The same model over its integer variables alone, if all others are helpers.

    A mixed model loses only those that their names give away: its author wants the other values.
    """
    if draft.is_integer.all():
        return draft
    draft.merge_terms()
    candidates = ~draft.is_integer & ~_in_conditions(draft)
    if draft.is_integer.any() and (reduced := _substituted(draft, candidates)).is_integer.all():
        return reduced
    rows = set(draft.row_names)

    def is_added(name: str) -> bool:
        is_slack = bool(_GLPK_SLACK.fullmatch(name)) or any(
            name.startswith(prefix) and name.removeprefix(prefix) in rows
            for prefix in RANGE_SLACK_PREFIXES
        )
        return is_slack or name in WRITERS_NAMES

    added = set(filter(is_added, compress(draft.variable_names, candidates)))
    return _substituted(draft, _among(draft.variable_names, added)) if added else draft


def _in_conditions(draft: Draft) -> Mask:
    found = np.zeros_like(draft.is_integer)
    if draft.conditions:
        found |= _among(draft.variable_names, draft.conditions.variable_names)
        is_indicator = np.append(_among(draft.row_names, draft.conditions.row_names), False)
        for row, *factors, _ in (draft.linear, draft.quadratic):
            for factor in factors:
                found[factor[is_indicator[row]]] = True
    return found


def _among(names: Sequence[str], chosen: set[str]) -> Mask:
    return np.array([name in chosen for name in names], dtype=bool)


def _substituted(draft: Draft, candidates: Mask) -> Draft:
    """A copy without those candidates that follow from the other variables."""
    sides = {"row_lower": draft.row_lower.copy(), "row_upper": draft.row_upper.copy()}
    draft = dataclasses.replace(draft, **sides)  # type: ignore[arg-type]
    spent_rows = np.zeros(len(draft.row_names), dtype=bool)

    fixed = candidates & (draft.lower == draft.upper) & np.isfinite(draft.lower)
    _insert_values(draft, fixed, draft.lower)
    formulas = [_constants(np.flatnonzero(fixed), draft.lower[fixed])]
    remaining = candidates & ~fixed
    if remaining.any():
        remaining &= ~_insert_values_set_by_rows(draft, remaining, spent_rows, formulas)
    if remaining.any() and not candidates.all():
        remaining &= ~_insert_objective_carriers(draft, remaining, spent_rows, formulas)
        remaining &= ~_open_rows_by_slacks(draft, remaining, formulas)
    helpers, terms = candidates & ~remaining, map(np.concatenate, zip(*formulas, strict=True))
    draft.helper_formulas = HelperFormulas(helpers, draft.lower, draft.upper, *terms)
    _remove(draft, helpers, spent_rows)
    return draft


def _constants(helpers: np.ndarray, values: Floats) -> tuple[np.ndarray, ...]:
    return helpers, *np.full((2, len(helpers)), ONE), values


def _solved(
    draft: Draft, rows: Indices, helpers: Indices, slopes: Floats, sides: Floats
) -> _Formulas:
    """The formulas that put each row on this side, by its helper with this coefficient."""
    position = np.full(len(draft.row_names) + 1, -1)
    position[rows] = np.arange(len(rows))
    row, variable, coefficient = draft.linear
    linear = Quadratic(row, variable, np.full_like(row, ONE), coefficient)
    formulas = [_constants(helpers, sides / slopes)]
    for terms in (linear, draft.quadratic):
        is_chosen = position[terms.row] >= 0
        row, first, second, coefficient = Quadratic._make(part[is_chosen] for part in terms)
        formulas += [(helpers[position[row]], first, second, -coefficient / slopes[position[row]])]
    return formulas


def _insert_values(draft: Draft, fixed: Mask, values: Floats) -> None:
    if not fixed.any():
        return
    row, first, second, coefficient = draft.quadratic
    touched = fixed[first] | fixed[second]
    known = np.where(fixed[first], first, second)[touched]
    other = np.where(fixed[first], second, first)[touched]
    lowered = (row[touched], other, coefficient[touched] * values[known])
    draft.quadratic = Quadratic._make(part[~touched] for part in draft.quadratic)

    row, variable, coefficient = joined(draft.linear, lowered)
    touched = fixed[variable]
    amounts = coefficient[touched] * values[variable[touched]]
    shifts = np.bincount(row[touched] + 1, amounts, len(draft.row_names) + 1)
    draft.constant = math.fsum([draft.constant, *amounts[row[touched] == OBJECTIVE]])
    draft.row_lower, draft.row_upper = draft.row_lower - shifts[1:], draft.row_upper - shifts[1:]
    draft.linear = Linear(row[~touched], variable[~touched], coefficient[~touched])
    if len(known):
        draft.merge_terms()


def _insert_values_set_by_rows(
    draft: Draft, candidates: Mask, spent_rows: Mask, formulas: _Formulas
) -> Mask:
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
    formulas.append(_constants(np.flatnonzero(fixed), values[fixed]))
    # A row that contradicts a bound or another row stays, empty, to keep the model infeasible.
    spent_rows[row] = np.abs(draft.row_lower[row]) <= TOLERANCE
    return fixed


def _insert_objective_carriers(
    draft: Draft, candidates: Mask, spent_rows: Mask, formulas: _Formulas
) -> Mask:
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

    formulas += _solved(draft, rows, carriers, slopes, sides)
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


def _open_rows_by_slacks(draft: Draft, candidates: Mask, formulas: _Formulas) -> Mask:
    """Handles a writer's variable that is only in one equation, which thereby is a range."""
    row, variable, coefficient = draft.linear
    eligible = candidates & (np.bincount(variable, minlength=len(candidates)) == 1)
    eligible[draft.quadratic.first] = eligible[draft.quadratic.second] = False
    lower = np.where(draft.lower <= -INFINITE_BOUND, -np.inf, draft.lower)
    upper = np.where(draft.upper >= INFINITE_BOUND, np.inf, draft.upper)
    # Only its name tells it from a slack of the author's, who wants to see that in the result.
    for slack in np.flatnonzero(eligible).tolist():
        name, is_bounded = draft.variable_names[slack], np.isfinite(upper[slack] - lower[slack])
        is_nameless = is_bounded and bool(_NAMELESS.fullmatch(name))
        eligible[slack] = is_nameless or name.startswith(RANGE_SLACK_PREFIXES)
    is_equation = np.append(draft.row_lower == draft.row_upper, False)
    terms = np.flatnonzero(eligible[variable] & is_equation[row])
    terms = terms[np.bincount(row[terms])[row[terms]] == 1]
    rows, slacks, slopes = row[terms], variable[terms], coefficient[terms]

    formulas += _solved(draft, rows, slacks, slopes, draft.row_lower[rows])
    ends = slopes * lower[slacks], slopes * upper[slacks]
    draft.row_lower[rows] -= np.where(slopes > 0, ends[1], ends[0])
    draft.row_upper[rows] -= np.where(slopes > 0, ends[0], ends[1])
    removed = np.zeros_like(candidates)
    removed[slacks] = True
    draft.linear = Linear._make(part[~removed[variable]] for part in draft.linear)
    return removed


def _add_rows_to_objective(terms: tuple[np.ndarray, ...], factors: Floats) -> list[np.ndarray]:
    (chosen,) = factors[terms[0] + 1].nonzero()
    row, *variables, coefficient = (part[chosen] for part in terms)
    copies = np.full_like(row, OBJECTIVE), *variables, coefficient * factors[row + 1]
    return joined(terms, copies)


def _remove(draft: Draft, helpers: Mask, spent_rows: Mask) -> None:
    draft.remove_rows(spent_rows)
    position = np.cumsum(~helpers, dtype=np.int32) - 1
    draft.linear = draft.linear._replace(variable=position[draft.linear.variable])
    draft.quadratic = draft.quadratic._replace(
        first=position[draft.quadratic.first], second=position[draft.quadratic.second]
    )
    draft.helper_names = list(compress(draft.variable_names, helpers))
    draft.variable_names = list(compress(draft.variable_names, ~helpers))
    draft.is_integer = draft.is_integer[~helpers]
    draft.lower, draft.upper = draft.lower[~helpers], draft.upper[~helpers]
