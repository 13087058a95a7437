"""The best solution of a run, as confirmed by the independent check."""

from __future__ import annotations

import math
import threading
from collections import deque
from typing import NamedTuple

import numpy as np

from lsframework.exact.landing import landing
from lsframework.model.evaluation import Evaluation
from lsframework.model.problem import Problem
from lsframework.running.presolving import Presolved
from lsframework.running.result import Improvement, Solution
from lsframework.search.engine import Search
from lsframework.search.structure import objective_unit

# Continuous variables can improve without end. Beyond this length, their history keeps about two
# entries for each such growth of the effort.
_FULL_HISTORY = 100
_HISTORY_GROWTH = 1.1
# Their sums are trusted again after this many good checks in a row.
_PROBATION = 20
# Each solve that lands a solution on its constraints takes about as long as this many checks.
_CHECKS_PER_SOLVE = 6


class _Finding(NamedTuple):
    """When a point was found, and by whom. The counts are those of its search."""

    seconds: float
    step: int = 0
    effort: int = 0
    operator: str | None = None
    search: Search | None = None


class Incumbent:
    """Shared by the threads of a run. Nothing becomes the best on a running sum's word."""

    def __init__(self, problem: Problem, n_kept: int = 1, has_callback: bool = False) -> None:
        self._problem, self._has_callback = problem, has_callback
        self.sign = 1.0 if problem.sense == "min" else -1.0
        self.unit = objective_unit(problem)
        self._lock = threading.RLock()
        self.is_mixed = not problem.is_integer.all()
        self._probation: dict[Search, int] = {}
        # A check reads the whole model. This keeps checks to about a twentieth of the run.
        self._effort_between_checks = 20 * (100_000 + 10 * n_terms_of(problem))
        #: Of the user's problem.
        self.best: Solution | None = None
        self.latest: deque[Solution] = deque(maxlen=n_kept)
        self.history: list[Improvement] = []
        self.unreported: list[Solution] = []

    def follow(self, presolved: Presolved, earlier_steps: int, earlier_effort: int) -> None:
        """Check the points of searches on this problem, which begin after so much work."""
        self._presolved = presolved
        # The maximum of integers with fractional coefficients is a continuous variable.
        self.is_mixed |= not presolved.problem.is_integer.all()
        self._earlier_steps, self._earlier_effort = earlier_steps, earlier_effort
        #: The best point of the searched problem, and its minimised objective.
        self.searched: tuple[np.ndarray | None, float] = None, math.inf
        # By name, since each thread numbers the plugins that take part in it.
        self._finder = ""

    @property
    def minimized_objective(self) -> float:
        return math.inf if self.best is None else self.sign * self.best.objective

    def consider(self, x: np.ndarray, seconds: float) -> None:
        """Evaluate a point of the user's problem, and keep it if it is the best solution."""
        self._keep(x, self._problem.evaluate(x), _Finding(seconds))

    def _improves(self, evaluation: Evaluation) -> bool:
        return evaluation.feasible and self.sign * evaluation.objective < self.minimized_objective

    def _keep(self, x: np.ndarray, evaluation: Evaluation, finding: _Finding) -> None:
        (seconds, step, effort, operator, search), problem = finding, self._problem
        with self._lock:
            if not self._improves(evaluation):
                return
            x.flags.writeable = False
            if search:
                step, effort = self._earlier_steps + step, int(self._earlier_effort + effort)
            if search and self.best:
                search.accounts.settle_gains(abs(self.best.objective - evaluation.objective))
            seconds = max(seconds, self.best.seconds if self.best else 0.0)
            facts = (evaluation.objective + 0.0, seconds, step, operator)
            self.best = Solution(
                *facts, x, problem.variable_names, problem.is_integer, effort=effort
            )
            self._record(Improvement(*facts, effort=effort))
            self.latest.append(self.best)
            self.unreported.append(self.best)

    def _record(self, improvement: Improvement) -> None:
        is_long, effort = self.is_mixed and len(self.history) > _FULL_HISTORY, improvement.effort
        if is_long and (effort or 0) <= _HISTORY_GROWTH * (self.history[-2].effort or 0):
            self.history[-1] = improvement
        else:
            self.history.append(improvement)

    def check(self, search: Search, seconds: float) -> None:
        """Evaluate the search's best point from the model, and keep or withdraw it."""
        state, controls, presolved = search.state, search.controls, self._presolved
        x = state.best_value + 0.0
        operator = search.plugins[controls.best_owner].name if controls.best_owner >= 0 else None
        finding = _Finding(seconds, controls.best_step, controls.best_effort, operator, search)
        evaluation, n_solves = self._take(x, finding)
        is_feasible = evaluation.feasible
        if presolved.names and not self._confirms(evaluation, state.best_objective):
            # Postsolve may improve a point, and that is no drift.
            evaluation = presolved.problem.evaluate(x)
            if evaluation.feasible and (search.settings.debug or not is_feasible):
                presolved.refuse_a_broken_way_back(x)
        with self._lock:
            if is_feasible and self.sign * evaluation.objective < self.searched[1]:
                self.searched = x, self.sign * evaluation.objective
                self._finder = search.plugins[controls.leader].name if controls.leader >= 0 else ""
        if not (is_feasible and self._confirms(evaluation, state.best_objective)):
            # Some drift is normal with continuous variables, and distrust makes each gain slow.
            is_slight = is_feasible and self._confirms(evaluation, state.best_objective, 1e-6)
            if self.is_mixed and is_slight:
                controls.recompute_soon()
            else:
                controls.distrust_sums()
                self._probation[search] = _PROBATION
            best, objective = self.searched
            controls.replace_best(x if best is None else best, objective)
        elif self.is_mixed and self._probation.get(search):
            self._probation[search] -= 1
            if not self._probation[search]:
                controls.trust_sums()
        effort = self._effort_between_checks * (1 + _CHECKS_PER_SOLVE * n_solves)
        controls.note_check(effort, is_eager=self._has_callback)

    def check_current(self, search: Search, seconds: float) -> None:
        """A drifted running objective can hide that the search stands on a better solution."""
        state = search.state
        if not np.array_equal(state.value, state.best_value):
            name = search.plugins[state.turn].name
            self._take(
                state.value + 0.0, _Finding(seconds, state.steps, state.effort, name, search)
            )

    def _take(self, x: np.ndarray, finding: _Finding) -> tuple[Evaluation, int]:
        """Evaluate a searched point. Keep it, on its constraints if that takes solves and works."""
        presolved = self._presolved
        restored = presolved.restore(x)
        evaluation = self._problem.evaluate(restored)
        if not self._improves(evaluation):
            return evaluation, 0
        exact, n_solves = landing(presolved.problem, x) if self.is_mixed else (x, 0)
        kept = restored, evaluation
        if exact is not x:
            landed = presolved.restore(exact)
            if (of_landed := self._problem.evaluate(landed)).feasible:
                kept = landed, of_landed
        self._keep(*kept, finding)
        return evaluation, n_solves

    def share_with(self, search: Search) -> None:
        """Hand over a better solution that another thread found."""
        x, objective = self.searched
        noise = 1e-9 * max(self.unit, abs(objective))
        if x is not None and objective + noise < search.state.best_objective:
            numbers = {name: number for number, (name, _) in enumerate(search.plugins)}
            search.controls.replace_best(x, objective, numbers.get(self._finder, -1))

    def _confirms(
        self, evaluation: Evaluation, minimized_objective: float, accuracy: float = 1e-9
    ) -> bool:
        error = abs(self.sign * evaluation.objective - minimized_objective)
        return evaluation.feasible and error <= accuracy * max(self.unit, abs(evaluation.objective))


def n_terms_of(problem: Problem) -> int:
    products = len(problem.objective_quadratic) + len(problem.row_quadratic)
    return problem.n_variables + problem.n_rows + problem.row_linear.nnz + products
