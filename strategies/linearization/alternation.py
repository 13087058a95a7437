"""The two halves of a search on a mixed model: new integers, and the continuous part for them."""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Literal, TypeVar

import numpy as np

from lsframework.plugin import TOLERANCE, ExactSolver, State, Subproblem
from lsframework_strategies.linearization.curvature import with_curvature
from lsframework_strategies.linearization.restarts import Restarts

T = TypeVar("T")
#: A function that yields whenever its solver pauses, and returns a T in the end.
Pausing = Generator[None, None, T]
#: How SCIP searches away from the incumbent: its `heuristics`.
Way = Literal["default", "dive", "propagate"]

#: A reach that limits nothing, but keeps a linearised objective bounded.
FAR = 1e4
# A row's weight grows by the first factor when a point breaks it, and else fades by the second.
_WEIGHT_RISE, _WEIGHT_FALL, _MOST_WEIGHT = 3, 0.9, 1e4
# At weight 1, breaking a linearised row costs this multiple of what any step can gain.
_ROW_PRICE = 10
# The reach and the accuracy of the descent without integrality.
_RELAXED_REACH, _RELAXED_ACCURACY = 0.4, 1e-3
# The share of the linearised objective by which a neighbour must promise to beat the incumbent.
_LEAST_PROMISE = 1e-6
# Multiples of the work limit for a search away from the incumbent, and for any first solution.
_WORK_ELSEWHERE, _WORK_FOR_ANY = 4, 0.25
# The same for a descent with the integers fixed, and for one without integrality.
_WORK_TO_COMPLETE, _WORK_TO_RELAX = 4, 1


class Alternation:
    """A *reach* is a step limit, as a multiple of how far each variable is likely to move.

    Each row has a weight w in [1, 10⁴], and violating its linearisation costs 10 · w times the
    largest cost. Each point that is judged sets w ← 3 · w if it violates the row, else w ← 0.9 · w.
    """

    def __init__(self, state: State, work: float, patience: int = 0) -> None:
        #: The limit of a task, and the sum over the tasks so far.
        self.work, self.work_done = work, 0.0
        self.solver, self.center = ExactSolver(), Restarts(state, patience)
        self.random = np.random.default_rng(0)
        whole = Subproblem.whole(state)
        self.whole, self._constant = whole.tangents(), whole.constant
        # The weights grow for the rows whose linearisation keeps misleading.
        self._weight = np.ones(state.problem.n_rows)

    def judge(self, point: np.ndarray) -> float:
        """The objective, or infinity if the point is no solution."""
        objective, violation = self.whole.evaluate(point)
        is_broken = violation > TOLERANCE
        factor = np.where(is_broken, _WEIGHT_RISE, _WEIGHT_FALL)
        self._weight = np.clip(self._weight * factor, 1, _MOST_WEIGHT)
        return math.inf if is_broken.any() else objective + self._constant

    def shaken(self, state: State, point: np.ndarray, reach: float | np.ndarray) -> np.ndarray:
        """The point with random values for the continuous variables of products."""
        is_shaken = self.whole.is_curved & ~state.is_integer
        radius = reach * np.where(is_shaken, self.whole.extent(point), 0)
        low, high = (np.clip(point + step, state.lower, state.upper) for step in (-radius, radius))
        return self.random.uniform(low, high)

    def noise(self, state: State, spread: float) -> np.ndarray:
        """A random factor for each variable."""
        return np.exp(spread * self.random.standard_normal(state.n_variables))

    def completed(self, state: State, point: np.ndarray, reach: float) -> Pausing[np.ndarray]:
        """The point with its integers rounded, and its continuous variables at a local optimum."""
        part = self._part(state, point, ~state.is_integer)
        if part is None or len(part.variables) == 0:
            return _fixed_part(state, part, point)
        cutoff = self.center.objective if self.center.is_away else None
        self.solver.descend(part, _WORK_TO_COMPLETE * self.work, point, reach=reach, cutoff=cutoff)
        found, _ = yield from self._solved(state)
        return _fixed_part(state, part, point) if found is None else found

    def relaxed(
        self, state: State, point: np.ndarray, cost: np.ndarray | None
    ) -> Pausing[np.ndarray]:
        """A rough local optimum without integrality, of this linear objective if one is given."""
        part = self._part(state, point, np.ones(state.n_variables, bool))
        if part is None or len(part.variables) == 0:
            return _fixed_part(state, part, point)
        if cost is not None:
            in_rows = part.task["products"][0] >= 0
            part.task["products"] = tuple(array[in_rows] for array in part.task["products"])
            part.task["cost"] = cost[part.variables]
        self.solver.descend(
            part,
            _WORK_TO_RELAX * self.work,
            point,
            reach=_RELAXED_REACH,
            accuracy=_RELAXED_ACCURACY,
            cutoff=math.inf,
        )
        found, _ = yield from self._solved(state)
        return _fixed_part(state, part, point) if found is None else found

    def choose_integers(
        self,
        state: State,
        point: np.ndarray,
        is_free: np.ndarray,
        reach: float,
        cost_factor: np.ndarray,
        pull: np.ndarray,
        row_factor: float = 1.0,
        way: Way = "default",
    ) -> Pausing[tuple[np.ndarray | None, bool]]:
        """The best point of the linearisation at this one, and whether SCIP exhausted it.

        Its costs are multiplied by `cost_factor`, and `pull` times the largest is added.
        Around the incumbent, only a point that promises to beat it counts.
        """
        part = self._part(state, point, is_free | ~state.is_integer)
        if part is None or len(part.variables) == 0:
            return None, True
        tangents, variables = part.tangents(), part.variables
        center = np.clip(point[variables], part.task["lower"], part.task["upper"])
        extent = tangents.extent(center)
        radius = np.where(part.task["is_integer"], np.ceil(reach * extent + 0.5), reach * extent)
        task = tangents.at(
            center, radius, _ROW_PRICE * row_factor * self._weight[part.rows[tangents.soft]]
        )
        cost = task["cost"][: len(variables)]
        cost[:] = cost * cost_factor[variables] + pull[variables] * (np.abs(cost).max() or 1.0)
        if reach < FAR:
            square = tangents.squares() * cost_factor[variables]
            task = with_curvature(task, center, square, np.minimum(radius, extent))
        is_solved = self.center.objective < math.inf
        is_at_best = is_solved and np.array_equal(point, self.center.point)
        level = float(task["cost"][: len(center)] @ center)
        self.solver.search(
            state,
            part._replace(task=task, constant=0.0),
            self.work * (1 if is_at_best else _WORK_ELSEWHERE),
            cutoff=level - _LEAST_PROMISE * abs(level) if is_at_best else math.inf,
            heuristics="fast" if is_at_best else way,
            enough_work=self.work * (1 if is_solved else _WORK_FOR_ANY),
        )
        return (yield from self._solved(state))

    def _part(self, state: State, point: np.ndarray, is_free: np.ndarray) -> Subproblem | None:
        point = np.where(state.is_integer, np.rint(point), point)
        lower, upper = (np.where(is_free, side, point) for side in (state.lower, state.upper))
        return Subproblem.within(state, lower, upper)

    def _solved(self, state: State) -> Pausing[tuple[np.ndarray | None, bool]]:
        """The task's last solution, and whether it was exhausted."""
        point = None
        while self.solver.is_busy:
            answer = self.solver.advance(state)
            point = point if answer.point is None else answer.point
            if answer.status == "paused":
                yield
        self.work_done += answer.work
        return point, answer.status == "exhausted"


def _fixed_part(state: State, part: Subproblem | None, point: np.ndarray) -> np.ndarray:
    """The point with the values that the sub-problem fixes."""
    if part is None:
        return np.where(state.is_integer, np.rint(point), point)
    return part.completed(point[part.variables])
