"""From the user's problem to searches that are ready to run: presolve, and the plugins' set-up."""

from __future__ import annotations

import math

import numpy as np

from lsframework.composition.config import Config
from lsframework.model.problem import Problem
from lsframework.running.claims import Claim, Evidence, claim_from
from lsframework.running.explained_search import ExplainedSearch
from lsframework.running.presolving import Formulation, Presolved
from lsframework.running.proofs import structure_or_refutation
from lsframework.running.reduction_checks import check_reductions
from lsframework.running.result import Solution
from lsframework.running.run import Prepared
from lsframework.running.watchdog import Watchdog
from lsframework.search.engine import Search
from lsframework.search.stopwatch import Stopwatch
from lsframework.search.structure import Structure


class Preparation:
    """`start` is a point of the user's problem. `is_warm` says that the user gave it."""

    def __init__(
        self, problem: Problem, config: Config, watchdog: Watchdog, start: np.ndarray, is_warm: bool
    ) -> None:
        self._problem, self._config, self._watchdog = problem, config, watchdog
        self._bounds = problem.lower, problem.upper
        self._start, self._is_warm = start, is_warm

    def __call__(self, formulation: Formulation, best: Solution | None, spent: float) -> Prepared:
        """Searches from the best solution, if there is one, on a clock that shows `spent`."""
        settings, call, stopwatch = self._config.settings, self._watchdog.call, Stopwatch()
        limit = math.inf if settings.time_limit is None else settings.time_limit
        presolved, outcome = call(0, limit - spent, self._presolve, formulation, best, stopwatch)
        if isinstance(outcome, Claim):
            return Prepared(presolved, [], spent + stopwatch.seconds, outcome)
        start = self._start if best is None else np.clip(best.x, *self._bounds)
        first = call(0, limit - spent - stopwatch.seconds, presolved.reduce, start)
        config = self._config.without("start") if self._is_warm or best else self._config
        searches: list[Search] = []
        spent += stopwatch.seconds
        for thread in range(settings.threads):
            arguments = outcome, first, config, thread
            searches.append(call(thread, limit - spent, ExplainedSearch, *arguments))
            spent += searches[-1].stopwatch.seconds
        return Prepared(presolved, searches, spent, None)

    def _presolve(
        self, formulation: Formulation, best: Solution | None, stopwatch: Stopwatch
    ) -> tuple[Presolved, Structure | Claim]:
        """The first formulation from this one on that can be searched, or shows infeasibility."""
        plugins = self._config.of_group("presolve")
        while True:
            presolved = Presolved(self._problem, plugins, stopwatch, formulation)
            if self._config.settings.debug:
                check_reductions(presolved)
            structure, refutation = structure_or_refutation(presolved.problem)
            if structure is not None:
                return presolved, structure
            evidence = Evidence(math.inf, refutation=refutation)
            if best is None and (claim := claim_from(evidence, presolved, None)):
                return presolved, claim
            if not (following := presolved.next_formulation(best, is_refuted=True)):
                return presolved, Structure(presolved.problem)
            formulation = following
