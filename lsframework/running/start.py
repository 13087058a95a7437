"""The point that a search starts from."""

from __future__ import annotations

import math
import os
import threading
import time

import numpy as np

from lsframework.composition.config import Settings
from lsframework.errors import ModelError
from lsframework.exact.completion import best_completion
from lsframework.formats.solution import read_solution
from lsframework.model.points import Point
from lsframework.model.problem import Problem, partial_point
from lsframework.model.reformulation import Reformulation
from lsframework.model.terms import LARGEST_NUMBER

Initial = str | os.PathLike[str] | Point
# The share of the time limit that a completion may take, and its work under the smallest budget.
_TIME_SHARE, _LEAST_WORK = 0.5, 5e7


def starting_point(problem: Problem, initial: Initial | None, leeway: float = 0.0) -> np.ndarray:
    """The given values within bounds, integers rounded; the rest at 0 or the nearest bound.

    A given continuous value may stay `leeway` outside its bounds.
    """
    values = given_values(problem, initial)
    if np.isinf(values).any():
        raise ModelError("The initial values must be finite; NaN leaves a variable open.")
    values = np.where(problem.is_integer, np.rint(values), values)
    start = np.clip(np.nan_to_num(values), problem.lower, problem.upper)
    start = np.where((abs(values - start) <= leeway) & (initial is not None), values, start) + 0.0
    if initial is not None and np.abs(start).max(initial=0) > LARGEST_NUMBER:
        raise ModelError(f"The initial values must be at most {LARGEST_NUMBER:g} in magnitude.")
    return start


def given_values(problem: Problem, initial: Initial | None) -> np.ndarray:
    """With NaN for the open ones."""
    if initial is None:
        return np.full(problem.n_variables, np.nan)
    if isinstance(initial, str | os.PathLike):
        return read_solution(initial, problem)
    return partial_point(problem, initial)


def completed_start(
    problem: Problem, given: np.ndarray, settings: Settings, stop: threading.Event | None
) -> np.ndarray | None:
    """The best solution with the `given` values that an exact solver finds, if some are open."""
    is_open = np.isnan(given)
    # With integers and no rows, a local search does better than a solver.
    is_easy = problem.n_rows == 0 and not problem._conditions and problem.is_integer[is_open].all()
    if is_open.all() or not (is_open & (problem.lower < problem.upper)).any() or is_easy:
        return None
    rewritten, values = Reformulation().presolve(problem), starting_point(problem, given)
    plain = rewritten.problem if rewritten else problem
    fixed = np.full(plain.n_variables, np.nan)
    fixed[: len(given)] = np.where(is_open, np.nan, values)
    seconds = math.inf if settings.time_limit is None else _TIME_SHARE * settings.time_limit
    deadline, work = (
        time.perf_counter() + seconds,
        max(settings.max_effort or math.inf, _LEAST_WORK),
    )

    def is_over() -> bool:
        return time.perf_counter() > deadline or (stop is not None and stop.is_set())

    found = best_completion(plain, fixed, work, is_over)
    if found is None:
        return None
    return (rewritten.restore(found) if rewritten and rewritten.restore else found) + 0.0
