"""A problem's objective and rows as plain lists, from which solvers build their own models."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lsframework.experiments.outside import Skipped
from lsframework.model.problem import Problem, Terms


class Function(NamedTuple):
    """`Σ coefficients·x[variables] + Σ products·x[first]·x[second]`."""

    variables: list[int]
    coefficients: list[float]
    first: list[int]
    second: list[int]
    products: list[float]


def require_linear(problem: Problem) -> None:
    if problem.category != "ILP":
        raise Skipped("it takes only linear models")


def objective_of(problem: Problem) -> Function:
    """Without its constant."""
    variables = np.flatnonzero(problem.objective_linear)
    coefficients = problem.objective_linear[variables]
    return _function(variables, coefficients, problem.objective_quadratic, slice(None))


def rows_of(problem: Problem) -> Iterator[tuple[Function, str, float]]:
    """Each row with `<`, `>` or `=` and its right side. A range comes as two rows."""
    matrix, terms = problem.row_linear, problem.row_quadratic
    starts = np.searchsorted(terms.row, np.arange(problem.n_rows + 1))
    for row, (lower, upper) in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
        part = slice(matrix.indptr[row], matrix.indptr[row + 1])
        products = slice(starts[row], starts[row + 1])
        function = _function(matrix.indices[part], matrix.data[part], terms, products)
        for relation, side in relations(lower, upper):
            yield function, relation, side


def relations(lower: float, upper: float) -> list[tuple[str, float]]:
    sides = {"=": lower} if lower == upper else {">": lower, "<": upper}
    return [(relation, float(side)) for relation, side in sides.items() if math.isfinite(side)]


def variable_types(problem: Problem) -> list[str]:
    """B for binary, I for integer and C for continuous, as branch-and-bound solvers spell them."""
    is_binary = (problem.lower == 0) & (problem.upper == 1)
    return np.select([~problem.is_integer, is_binary], ["C", "B"], "I").tolist()


def _function(
    variables: np.ndarray, coefficients: np.ndarray, terms: Terms, part: slice
) -> Function:
    columns = (
        variables,
        coefficients,
        terms.first[part],
        terms.second[part],
        terms.coefficient[part],
    )
    return Function(*(column.tolist() for column in columns))
