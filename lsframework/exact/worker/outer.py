"""Convex sub-problems, searched by outer approximation (Duran and Grossmann, 1986).

A dive on the relaxation gives a first solution. Then each cone u² ≤ s·w is replaced by tangents
s ≥ 2r·u − r²·w. The first ratios r are those of the relaxation's optimum, and some beside them. A
round solves that mixed-integer linear program, solves for the continuous variables at its
integers, and adds the tangents at both points.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.exact.cones import Cones, cones_of
from lsframework.exact.matrices import with_rows
from lsframework.exact.restriction import Part, Restriction
from lsframework.exact.tangents import Tangents
from lsframework.exact.task import ACCURACY, Send, Task
from lsframework.exact.worker import scip
from lsframework.exact.worker.conic import ConicSolver

# The first tangents lie at these multiples of the relaxation's ratios.
_SPREAD = 0.6, 1.0, 1.6
# A tangent is left out if its ratio is within this share of an earlier one's.
_SAME_RATIO = 0.01
# Ratios beyond this range give coefficients that a solver cannot handle.
_LEAST_RATIO, _MOST_RATIO = 1e-4, 1e5
# A convex solve may take this multiple of the task's work.
_CONVEX_WORK = 20
# Step k of the dive rounds up this share of the fractions' sum and k more, ranked with this noise.
_DIVE_SHARE, _DIVE_NOISE = 0.5, 0.2
# A linear program needs at least this many iterations for each row.
_ITERATIONS_PER_ROW = 0.2
# A better solution lowers the cutoff by this share of its objective.
_LEAST_GAIN = 5e-7


def search(task: Task, send: Send) -> None:
    """Its `exhausted` has no bound, since a cone's sign is a guess and its tangents are rounded."""
    if (cones := cones_of(task)) is None:
        scip.search(task, send)
    else:
        approximation = _Approximation(task, cones, send)
        is_exhausted = approximation.search()
        work = approximation.convex.work
        send(*(("exhausted", work, -math.inf) if is_exhausted else ("unfinished", work)))


class _Approximation:
    def __init__(self, task: Task, cones: Cones, send: Send) -> None:
        self._task, self._cones, self._send, self._cutoff = task, cones, send, task["cutoff"]
        #: Its `work` includes that of the linear programs.
        self.convex = ConicSolver()
        self._whole, self._convex_work = Restriction(task), _CONVEX_WORK * task["work"]
        self._ratios: list[np.ndarray] = []

    def search(self) -> bool:
        """Whether the task was exhausted."""
        task, convex, seen = self._task, self.convex, set()
        relaxed = convex.optimum(task, self._convex_work, self._pause)
        if relaxed is None or relaxed.objective > self._cutoff:
            return relaxed is not None or convex.is_infeasible
        for factor in _SPREAD:
            self._add_tangents(factor * relaxed.ratios)
        self._dive(relaxed.values)
        if relaxed.objective > self._cutoff:
            return True
        limit = convex.work + task["work"]
        while convex.work < limit:
            point, is_exhausted = self._choose_integers(limit - convex.work)
            if point is None:
                return is_exhausted
            point = point[: len(task["cost"])]
            if (key := np.rint(point[task["is_integer"]] + 0.25).tobytes()) in seen:
                return is_exhausted
            seen.add(key)
            self._add_tangents(self._cones.ratios(point))
            self._complete(point)
        return False

    def _pause(self, kind: str, work: float) -> float:
        self._cutoff = min(self._cutoff, self._send(kind, work))
        return self._cutoff

    def _add_tangents(self, ratios: np.ndarray) -> None:
        is_new = (abs(ratios) > _LEAST_RATIO) & (abs(ratios) < _MOST_RATIO)
        for earlier in self._ratios:
            is_new &= abs(ratios - earlier) > _SAME_RATIO * abs(ratios)
        self._ratios.append(ratios * is_new)

    def _linear_task(self) -> Task:
        (linear, base, switch, _), ratios = self._cones, np.array(self._ratios)
        cone, ratio = np.nonzero(ratios)[1], sparse.diags_array(ratios[ratios != 0])
        forms = sparse.csr_array(ratio @ (2 * base[cone] - ratio @ switch[cone]))
        squares = sparse.eye_array(base.shape[0], format="csr")[cone]
        rows = sparse.hstack([forms[:, :-1], -squares], "csr")
        return with_rows(linear, rows, -forms[:, [-1]].toarray().ravel())

    def _choose_integers(self, work: float) -> tuple[np.ndarray | None, bool]:
        """The best solution of the linear task, and whether that was exhausted."""
        last: dict[str, Any] = {}
        work_before = self.convex.work

        def hear(kind: str, *facts: Any) -> float:
            last[kind] = facts[0]
            if kind not in ("solution", "bound"):
                self.convex.work = work_before + facts[0]
            return self._pause(kind, self.convex.work) if kind == "paused" else math.nan

        linear = self._linear_task() | {
            "work": work,
            "enough_work": work / 2,
            "cutoff": self._cutoff,
        }
        if work > _ITERATIONS_PER_ROW * len(linear["row_lower"]) * scip.iteration_work(linear):
            scip.search(linear, hear)
        return last.get("solution"), "exhausted" in last

    def _dive(self, values: np.ndarray) -> None:
        """Fix the whole values and round the highest fractions up, until none are left."""
        task, is_integer = self._task, self._task["is_integer"]
        random = np.random.default_rng(task["seed"])
        for step in itertools.count():
            fractions = is_integer * (values % 1)
            luck = 1 + _DIVE_NOISE * random.random(len(values))
            raised = np.argsort(-fractions * luck)[
                : math.ceil(_DIVE_SHARE * fractions.sum()) + step
            ]
            values[raised] = np.ceil(values[raised])
            part = self._part(values, is_integer & (values % 1 == 0))
            if part is None:
                return
            if not part.task["is_integer"].any():
                values = part.completed(values[part.variables])
                break
            found = self.convex.optimum(part.task, self._convex_work, self._pause)
            if found is None:
                values = np.ceil(values)
                break
            if found.objective + part.constant > self._cutoff:
                return
            values = part.completed(found.values)
        self._complete(values)

    def _part(self, values: np.ndarray, is_fixed: np.ndarray) -> Part | None:
        task = self._task
        return self._whole.part(*np.where(is_fixed, values, [task["lower"], task["upper"]]))

    def _complete(self, point: np.ndarray) -> None:
        """Solve for the continuous variables at these integers."""
        if (part := self._part(np.rint(point), self._task["is_integer"])) is None:
            return
        values: np.ndarray | None = np.zeros(0)
        if len(part.variables):
            values = self.convex.completed(part.task, self._convex_work, self._pause)
        if values is None:
            return
        point = part.completed(values)
        self._add_tangents(self._cones.ratios(point))
        objective, violation = Tangents(self._task).evaluate(point)
        if objective < self._cutoff and violation.max(initial=0) <= 2 * ACCURACY:
            self._cutoff = objective - _LEAST_GAIN * abs(objective)
            self._send("solution", point)
