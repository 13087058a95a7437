"""The point that a search starts from."""

from __future__ import annotations

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from lsframework.errors import ModelError, did_you_mean
from lsframework.formats.solution import read_solution
from lsframework.problem import Problem
from lsframework.terms import LARGEST_NUMBER

Initial = str | os.PathLike[str] | Mapping[str, float] | ArrayLike


def starting_point(problem: Problem, initial: Initial | None) -> np.ndarray:
    """The given values, rounded and within bounds; the rest at 0 or the bound nearest to it."""
    values = _given_values(problem, initial)
    if np.isinf(values).any():
        raise ModelError("The initial values must be finite; NaN leaves a variable open.")
    start = np.clip(np.rint(np.nan_to_num(values)), problem.lower, problem.upper) + 0.0
    if initial is not None and np.abs(start).max(initial=0) > LARGEST_NUMBER:
        raise ModelError(f"The initial values must be at most {LARGEST_NUMBER:g} in magnitude.")
    return start


def _given_values(problem: Problem, initial: Initial | None) -> np.ndarray:
    if initial is None:
        return np.zeros(problem.n_variables)
    if isinstance(initial, str | os.PathLike):
        return read_solution(initial, problem)
    if isinstance(initial, Mapping):
        for name in initial.keys() - {*problem.variable_names, *problem.helper_names}:
            hint = did_you_mean(str(name), problem.variable_names)
            raise ModelError(f"The initial values name '{name}', which is no variable.{hint}")
        initial = [initial.get(name, np.nan) for name in problem.variable_names]
    try:
        values = np.asarray(initial, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"The initial values are not numbers: {error}") from error
    if values.shape != (problem.n_variables,):
        raise ModelError(
            f"The initial values have shape {values.shape}, not ({problem.n_variables},)."
        )
    return values
