"""The point that a search starts from."""

from __future__ import annotations

import os

import numpy as np

from lsframework.errors import ModelError
from lsframework.formats.solution import read_solution
from lsframework.model.points import Point
from lsframework.model.problem import Problem, partial_point
from lsframework.model.terms import LARGEST_NUMBER

Initial = str | os.PathLike[str] | Point


def starting_point(problem: Problem, initial: Initial | None, leeway: float = 0.0) -> np.ndarray:
    """The given values within bounds, integers rounded; the rest at 0 or the nearest bound.

    A given continuous value may stay `leeway` outside its bounds.
    """
    values = _given_values(problem, initial)
    if np.isinf(values).any():
        raise ModelError("The initial values must be finite; NaN leaves a variable open.")
    values = np.where(problem.is_integer, np.rint(values), values)
    start = np.clip(np.nan_to_num(values), problem.lower, problem.upper)
    start = np.where((abs(values - start) <= leeway) & (initial is not None), values, start) + 0.0
    if initial is not None and np.abs(start).max(initial=0) > LARGEST_NUMBER:
        raise ModelError(f"The initial values must be at most {LARGEST_NUMBER:g} in magnitude.")
    return start


def _given_values(problem: Problem, initial: Initial | None) -> np.ndarray:
    if initial is None:
        return np.zeros(problem.n_variables)
    if isinstance(initial, str | os.PathLike):
        return read_solution(initial, problem)
    return partial_point(problem, initial)
