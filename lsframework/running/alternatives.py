"""The best distinct solutions of a run, for `n_solutions`."""

from __future__ import annotations

import math

import numpy as np

from lsframework.running.result import Solution
from lsframework.running.run import Run

# Continuous values within this share of their size, or of 1, are the same.
_SAME_VALUE = 1e-4


def best_solutions(run: Run) -> tuple[Solution, ...]:
    """The incumbent, and then the best of the earlier ones and of the pools' points."""
    incumbent, problem, wanted = (
        run.incumbent,
        run.presolved.original,
        run.config.settings.n_solutions,
    )
    if incumbent.best is None or (wanted or 1) == 1:
        return (incumbent.best,) if incumbent.best else ()
    found = list(incumbent.latest)
    for search in run.searches:
        for values, _, _ in search.controls.last_pool():
            x = run.presolved.restore(values)
            if (evaluation := problem.evaluate(x)).feasible:
                x.flags.writeable = False
                facts = evaluation.objective + 0.0, math.nan, -1, None
                found.append(Solution(*facts, x, problem.variable_names, problem.is_integer))
    # Continuous variables mostly follow from the integers, so those alone tell solutions apart.
    is_free_integer = problem.is_integer & (problem.lower < problem.upper)
    tolerance = np.where(problem.is_integer, 0, np.inf if is_free_integer.any() else _SAME_VALUE)
    chosen = [incumbent.best]
    for each in sorted(found, key=lambda each: incumbent.sign * each.objective):
        # A pool's point has not been landed on its rows, and may beat the incumbent by that.
        is_honest = incumbent.sign * each.objective >= incumbent.minimized_objective
        limit = tolerance * np.maximum(abs(each.x), 1)
        if is_honest and all(np.any(abs(each.x - other.x) > limit) for other in chosen):
            chosen.append(each)
    return tuple(chosen[:wanted])
