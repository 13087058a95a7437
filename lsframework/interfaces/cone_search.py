"""Searches a cone program, and starts again with tighter rows if a solution misses a cone."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from lsframework.interfaces.cone_check import ConeCheck, Tightening
from lsframework.interfaces.cones import ConeProgram
from lsframework.interfaces.options import settings_of, solve_with
from lsframework.model.terms import Floats
from lsframework.running.result import Improvement, Result, Solution

#: The last search goes on whatever it finds.
_MAX_SEARCHES = 100


def solve_cones(
    program: ConeProgram, check: ConeCheck, expansion: Any, options: dict[str, Any]
) -> Result:
    """`expansion` maps the program's z to that of `check`. The searches share the limits."""
    count = len(program.cone_sizes)
    if not count:
        return solve_with(program.to_problem(), options)
    settings, tightening = settings_of(options), Tightening(np.ones(count), np.zeros(count))
    seen = _Solutions(check, expansion, options.get("callback"))
    options = options | {"callback": seen}
    for number in range(1, _MAX_SEARCHES + 1):
        seen.rejected, seen.may_stop = None, number < _MAX_SEARCHES
        began = time.perf_counter()
        result = solve_with(program.to_problem(*tightening), options)
        # As in any run, the time to compile is free. The time to start again is not.
        seen.seconds += result.search_seconds if number == 1 else time.perf_counter() - began
        seen.steps += result.steps
        seen.effort += result.effort
        spent = {"time_limit": seen.seconds, "max_steps": seen.steps, "max_effort": seen.effort}
        limits = {key: getattr(settings, key) for key in spent}
        left = {key: limit - spent[key] for key, limit in limits.items() if limit is not None}
        is_over = seen.is_stopped or result.stop_reason == "interrupted"
        if seen.rejected is None or is_over:
            break
        if spent_limits := [key for key, rest in left.items() if rest <= 0]:
            result = dataclasses.replace(result, stop_reason=spent_limits[0])
            break
        tightening = check.tightened(tightening, seen.expanded(seen.rejected))
        options |= left | {"initial": seen.rejected if seen.best is None else seen.best}
    return seen.summed_up(result, check.supports_proofs(tightening))


class _Solutions:
    """The callback of all searches, which keeps what holds the cones and tells the user of it."""

    def __init__(
        self, check: ConeCheck, expansion: Any, callback: Callable[[Solution], bool | None] | None
    ) -> None:
        self._check, self._expansion, self._callback = check, expansion, callback
        self._history: list[Improvement] = []
        self.best: Floats | None = None
        self._best_solution: Solution | None = None
        self.rejected: Floats | None = None
        self.may_stop, self.is_stopped = True, False
        #: What the earlier searches took.
        self.seconds, self.steps, self.effort = 0.0, 0, 0

    def expanded(self, x: Floats) -> Floats:
        return np.append(self._expansion @ np.append(x, 1), 1)

    def __call__(self, solution: Solution) -> bool:
        if self._check.missed(self.expanded(solution.x)).any():
            self.rejected = solution.x
            return self.may_stop
        if not self._history or solution.objective < self._history[-1].objective:
            seconds, step = self.seconds + solution.seconds, self.steps + solution.step
            self.best, effort = solution.x, self.effort + (solution.effort or 0)
            self._best_solution = solution
            facts = solution.objective, seconds, step, solution.operator
            self._history.append(Improvement(*facts, effort=effort))
            if self._callback:
                shown = dataclasses.replace(solution, seconds=seconds, step=step, effort=effort)
                self.is_stopped |= bool(self._callback(shown))
        return self.is_stopped

    def summed_up(self, last: Result, supports_proofs: bool) -> Result:
        """The last search's result, with the best solution of all and only a claim that holds."""
        result = dataclasses.replace(
            last,
            effort=self.effort,
            steps=self.steps,
            search_seconds=self.seconds,
            history=tuple(self._history),
        )
        holding = [s for s in last.solutions if not self._check.missed(self.expanded(s.x)).any()]
        if self._best_solution and not (
            holding and np.array_equal(holding[0].x, self._best_solution.x)
        ):
            holding = [self._best_solution, *holding[: max(len(last.solutions) - 1, 0)]]
        # Tightened cones cut solutions off, so their bound says nothing.
        bound = last.bound if supports_proofs and self.rejected is None else None
        result = dataclasses.replace(result, bound=bound, solutions=tuple(holding))
        if self.best is None:
            result = dataclasses.replace(result, x=None, objective=None, seconds_to_best=None)
        else:
            best = self._history[-1]
            result = dataclasses.replace(
                result, x=self.best, objective=best.objective, seconds_to_best=best.seconds
            )
        if supports_proofs and self.rejected is None and (last.x is None) == (self.best is None):
            return result
        status: Any = "no_solution" if self.best is None else "feasible"
        return dataclasses.replace(result, status=status, proof=None)
