"""What the variables' bounds alone prove: that a row cannot hold, or that a point is optimal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.search.structure import Structure


class _Terms(NamedTuple):
    """Terms in one variable, `square * x**2 + linear * x`, and products of two."""

    variable: np.ndarray
    is_integer: np.ndarray
    square: np.ndarray
    linear: np.ndarray
    first: np.ndarray
    second: np.ndarray
    coefficient: np.ndarray

    def negated(self) -> _Terms:
        return self._replace(
            square=-self.square, linear=-self.linear, coefficient=-self.coefficient
        )

    def minima(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Each term's least value within the bounds."""
        low, high, square = lower[self.variable], upper[self.variable], self.square
        with np.errstate(all="ignore"):
            if square.any():
                vertex = np.where(square > 0, -self.linear / (2 * square), 0)
                vertex = np.clip(np.where(self.is_integer, np.rint(vertex), vertex), low, high)
                singles = [_times(x, _times(square, x) + self.linear) for x in (low, high, vertex)]
            else:
                singles = [_times(np.where(self.linear > 0, low, high), self.linear)]
            products = [
                _times(_times(one[self.first], other[self.second]), self.coefficient)
                for one in (lower, upper)
                for other in (lower, upper)
            ]
        return np.r_[np.minimum.reduce(singles), np.minimum.reduce(products)]


class ObjectiveFloor:
    """The objective if every term could take its own minimum."""

    def __init__(self, structure: Structure) -> None:
        variables = np.arange(structure.n_variables)
        first = np.repeat(variables, np.diff(structure._neighbor_start))
        once = first < structure._neighbor
        self._terms = _Terms(
            variables,
            structure.is_integer,
            structure.square,
            structure.linear,
            first[once],
            structure._neighbor[once],
            structure._pair_coefficient[once],
        )
        self._minima = self._terms.minima(structure.lower, structure.upper)
        floor = float(self._minima.sum()) + structure._constant
        #: An objective above this is surely not on the floor.
        self.threshold = floor + 1e-12 * float(np.abs(self._minima).sum() + abs(floor))
        if not np.isfinite(floor):
            self.threshold = -np.inf
        self._is_constant = bool(
            np.all((structure.lower == structure.upper)[structure.objective_variables])
        )
        if self._is_constant:
            self.threshold = np.inf

    def is_reached_by(self, x: np.ndarray) -> bool:
        if self._is_constant:
            return True
        # Term by term: a sum could hide a small term's slack behind a large one.
        values = self._terms.minima(x, x)
        has_integer_precision = np.abs(np.r_[x, values]).max(initial=0) < 2.0**53
        return bool(has_integer_precision and np.all(values <= self._minima))


def structure_or_refutation(problem: Problem) -> tuple[Structure | None, str]:
    """The problem as the search sees it, or else why it has no solution."""
    if refutation := crossed_bounds(problem):
        return None, refutation
    structure = Structure(problem)
    if refutation := impossible_row(structure):
        return None, refutation
    is_fixed = np.array_equal(problem.lower, problem.upper)
    if is_fixed and not problem.evaluate(problem.lower).feasible:
        return None, "All variables are fixed, and a row is violated."
    return structure, ""


def crossed_bounds(problem: Problem) -> str | None:
    """A sentence on a variable or a row whose bounds leave it no value."""
    for variable in np.flatnonzero(problem.lower > problem.upper)[:1]:
        kind = "integer" if problem.is_integer[variable] else "value"
        return f"The bounds of variable {problem.variable_names[variable]} leave no {kind}."
    for row in np.flatnonzero(problem.row_lower - problem.row_upper > 2 * TOLERANCE)[:1]:
        return f"The lower side of row {problem.row_names[row]} is above its upper side."
    return None


def impossible_row(structure: Structure) -> str | None:
    """A sentence on a row that no values within the bounds satisfy."""
    entry = np.repeat(np.arange(structure.n_entries), np.diff(structure._product_start))
    once = entry < structure._product_entry
    terms = _Terms(
        structure.entry_variable,
        structure.is_integer[structure.entry_variable],
        structure.entry_square,
        structure._entry_linear,
        structure.entry_variable[entry[once]],
        structure.entry_variable[structure._product_entry[once]],
        structure._product_coefficient[once],
    )
    rows = np.r_[structure.entry_row, structure.entry_row[entry[once]]]

    def cannot_get_down_to(terms: _Terms, limit: np.ndarray) -> np.ndarray:
        minima = terms.minima(structure.lower, structure.upper)
        least = np.bincount(rows, minima - 1e-10 * np.abs(minima), structure.n_rows)
        return least - limit > TOLERANCE

    impossible = cannot_get_down_to(terms, structure._rhs)
    if structure.is_equality.any():
        impossible |= structure.is_equality & cannot_get_down_to(terms.negated(), -structure._rhs)
    for row in structure.problem_row[impossible][:1]:
        return f"Row {structure.problem.row_names[row]} cannot hold within the variables' bounds."
    return None


def _times(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A product in which 0 × inf is 0."""
    return np.where((first == 0) | (second == 0), 0.0, first * second)
