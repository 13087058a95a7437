"""The deletion filter (Chinneck and Dravnieks, 1991), on blocks that are halved if they stay.

A block goes for good if the rest is still infeasible. A single requirement is necessary if the rest
has a solution, and stays so as the rest shrinks. With k of n necessary, it makes O(k log n) tests.
"""

from __future__ import annotations

import math
import time
from typing import Literal

import numpy as np

from lsframework.conflicts.requirements import Requirements
from lsframework.exact.feasibility import Feasibility, Verdict
from lsframework.model.terms import Mask

Status = Literal["irreducible", "infeasible", "feasible", "unknown"]
# The linear relaxation, and a test of the rows that it suspects, each get this share of the time.
_RELAXATION_SHARE = 0.2
# A test's seconds are the first test's, or at least these, times a factor for each pass. So one
# hard test does not keep the easy ones from being made.
_LEAST_SECONDS, _PASS_FACTORS = 0.5, (2, 16, math.inf)


class DeletionFilter:
    """`status` and `kept` are true at every moment, so that `run` can be interrupted."""

    def __init__(self, requirements: Requirements, feasibility: Feasibility) -> None:
        self._requirements, self._feasibility = requirements, feasibility
        self.kept = requirements.pruned(requirements.all)
        self.status: Status = "unknown"
        self._is_necessary = np.zeros_like(self.kept)

    def run(self) -> None:
        started = time.perf_counter()
        verdict = self._first_verdict()
        if verdict == "feasible":
            self.status = "feasible"
        if verdict not in ("infeasible", "suspect"):
            return
        seconds = max(time.perf_counter() - started, _LEAST_SECONDS)
        for factor in _PASS_FACTORS:
            self._filter(factor * seconds)
            if self.status == "unknown":
                self._try(self.kept, factor * seconds)
            if self.status == "infeasible" and self._is_necessary[self.kept].all():
                self.status = "irreducible"
                return

    def _first_verdict(self) -> Verdict:
        """Of a small part that is likely to be infeasible, or else of the whole."""
        requirements, whole = self._requirements, self.kept
        problem, seconds = requirements.problem, _RELAXATION_SHARE * self._feasibility.seconds_left
        rows: np.ndarray | None = np.flatnonzero(problem.row_lower > problem.row_upper)[:1]
        if np.all(problem.lower <= problem.upper) and np.all(
            problem.row_lower <= problem.row_upper
        ):
            rows = self._feasibility.suspect_rows(requirements.for_a_solver(whole), seconds)
        if rows is not None and self._try(requirements.with_rows(rows), seconds) == "infeasible":
            return "infeasible"
        return self._try(whole, math.inf)

    def _filter(self, seconds: float) -> None:
        # Bounds come last, since they keep the tests of the rows easy.
        (undecided,) = (self.kept & ~self._is_necessary).nonzero()
        is_bound = undecided >= self._requirements.first_bound
        blocks = [undecided[is_bound], undecided[~is_bound]]
        while blocks and self._feasibility.seconds_left > 0:
            block = blocks.pop()
            if not len(block := block[self.kept[block]]):
                continue
            rest = self.kept.copy()
            rest[block] = False
            verdict = self._try(self._requirements.pruned(rest), seconds)
            if len(block) > 1:
                blocks += np.array_split(block, 2)
            elif verdict == "feasible":
                self._is_necessary[block] = True

    def _try(self, chosen: Mask, seconds: float) -> Verdict:
        """Keep only these, if they are infeasible."""
        if self._feasibility.seconds_left <= 0:
            return "unknown"
        verdict = self._feasibility.decide(self._requirements.for_a_solver(chosen), seconds)
        if verdict == "infeasible":
            self.kept, self.status = chosen, "infeasible"
        elif verdict == "suspect" and self.status == "unknown":
            # A proof may become possible once the badly scaled rows are gone.
            self.kept = chosen
        return verdict
