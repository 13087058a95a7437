"""Checks what a presolve promises, by listing all points of models that are small enough."""

from __future__ import annotations

import itertools

import numpy as np

from lsframework.model.problem import Problem
from lsframework.running.presolving import Presolved

_MOST_POINTS = 1024


def check_reductions(presolved: Presolved) -> None:
    """Every solution can be restored, and an exact reduction leaves an optimum."""
    for stage in presolved.stages:
        easier = stage.reduction.problem
        if (solutions := _all_solutions(easier)) is None:
            continue
        for solution in solutions:
            stage.check_way_back(solution)
        if stage.reduction.is_exact and (originals := _all_solutions(stage.before)):
            best = _best(stage.before, originals)
            left = _best(easier, solutions) if solutions else None
            if left is None or stage.is_worse(left, best):
                found = "no solution" if left is None else f"the optimum {left:.12g}"
                stage.refuse(
                    f"it says is_exact=True, but turns the optimum {best:.12g} into {found}"
                )


def _all_solutions(problem: Problem) -> list[np.ndarray] | None:
    """None if there are too many points to try."""
    sizes = problem.upper - problem.lower + 1
    if np.any(sizes < 1):
        return []
    is_countable = np.all(problem.is_integer | (problem.lower == problem.upper))
    if not is_countable or np.log(sizes).sum() > np.log(_MOST_POINTS + 0.5):
        return None
    offsets = itertools.product(*map(range, sizes.astype(int)))
    points = (problem.lower + offset for offset in offsets)
    return [point for point in points if problem.evaluate(point).feasible]


def _best(problem: Problem, solutions: list[np.ndarray]) -> float:
    objectives = [problem.evaluate(solution).objective for solution in solutions]
    return min(objectives) if problem.sense == "min" else max(objectives)
