"""The two halves of a search on a mixed model: new integers, and the continuous part for them."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import TOLERANCE, State
from lsframework_strategies.support.solver_process import SolverProcess
from lsframework_strategies.support.subproblems import Subproblem, Subproblems
from lsframework_strategies.support.worker.tangents import Tangents, with_curvature
from lsframework_strategies.support.worker.task import Task

#: A reach that limits nothing, but keeps a tangent from falling for ever.
FAR = 1e4


class Alternation:
    """A *reach* is a step limit, as a multiple of how far each variable is likely to move."""

    def __init__(self, state: State, work: float) -> None:
        self.work = work
        self.solver = SolverProcess()
        self.random = np.random.default_rng(0)
        self._parts = state.shared(Subproblems)
        self.whole = Tangents(self._parts.whole(state))
        # It grows for the rows that the tangents keep misjudging.
        self._weight = np.ones(state.problem.n_rows)

    def judge(self, point: np.ndarray) -> float:
        """The objective, or infinity if the point is no solution."""
        objective, violation = self.whole.evaluate(point)
        is_broken = violation > TOLERANCE
        self._weight = np.clip(self._weight * np.where(is_broken, 3, 0.9), 1, 1e4)
        return math.inf if is_broken.any() else objective + self._parts.constant

    def shaken(self, state: State, point: np.ndarray, reach: float | np.ndarray) -> np.ndarray:
        """With random values for the continuous variables of products."""
        is_shaken = self.whole.is_curved & ~state.is_integer
        radius = reach * np.where(is_shaken, self.whole.extent(point), 0)
        low, high = (np.clip(point + step, state.lower, state.upper) for step in (-radius, radius))
        return self.random.uniform(low, high)

    def noise(self, state: State, spread: float) -> np.ndarray:
        """A random factor for each variable."""
        return np.exp(spread * self.random.standard_normal(state.n_variables))

    def completed(self, state: State, point: np.ndarray, reach: float) -> np.ndarray:
        """With the integers rounded, and a local optimum of the continuous variables."""
        part = self._part(state, point, ~state.is_integer)
        cutoff = self._parts.cutoff(state) - (part.constant if part else 0.0)
        settings = {"reach": reach, "work": 2 * self.work, "accuracy": 1e-8, "cutoff": cutoff}
        return self._descend(state, part, point, settings)

    def relaxed(self, state: State, point: np.ndarray, cost: np.ndarray | None) -> np.ndarray:
        """A rough local optimum without integrality, of this linear objective if one is given."""
        part = self._part(state, point, np.ones(state.n_variables, bool))
        settings: Task = {"reach": 0.4, "work": self.work / 2, "accuracy": 1e-3, "cutoff": math.inf}
        if part and cost is not None:
            in_rows = part.task["products"][0] >= 0
            settings["products"] = tuple(array[in_rows] for array in part.task["products"])
            settings["cost"] = cost[part.variables]
        return self._descend(state, part, point, settings)

    def choose_integers(
        self,
        state: State,
        point: np.ndarray,
        is_free: np.ndarray,
        reach: float,
        cost_factor: np.ndarray,
        pull: np.ndarray,
        row_factor: float = 1.0,
    ) -> tuple[np.ndarray | None, bool]:
        """The best point on the tangents at this one, and whether SCIP exhausted the choices.

        The tangent's costs are multiplied by `cost_factor`, and `pull` times the largest is added.
        Around the best solution, only a point that promises to beat it counts.
        """
        part = self._part(state, point, is_free | ~state.is_integer)
        if part is None or len(part.variables) == 0:
            return None, True
        tangents, variables = Tangents(part.task), part.variables
        center = np.clip(point[variables], part.task["lower"], part.task["upper"])
        extent = tangents.extent(center)
        radius = np.where(part.task["is_integer"], np.ceil(reach * extent + 0.5), reach * extent)
        task = tangents.at(center, radius, 10 * row_factor * self._weight[part.rows[tangents.soft]])
        cost = task["cost"][: len(variables)]
        cost[:] = cost * cost_factor[variables] + pull[variables] * (np.abs(cost).max() or 1.0)
        if reach < FAR:
            square = tangents.squares() * cost_factor[variables]
            task = with_curvature(task, center, square, np.minimum(radius, extent))
        is_solved = state.best_objective < math.inf
        is_at_best = is_solved and np.array_equal(point, state.best_value)
        level = float(task["cost"][: len(center)] @ center)
        settings = {
            "job": "search",
            "has_solution_nearby": is_at_best,
            "cutoff": level - 1e-6 * abs(level) if is_at_best else math.inf,
            "work": self.work * (1 if is_at_best else 4),
            "enough_work": self.work * (1 if is_solved else 0.25),
            "seed": state.random_below(2**20),
        }
        values, is_exhausted = self._solve(state, task | settings)
        return None if values is None else part.completed(values[: len(variables)]), is_exhausted

    def _part(self, state: State, point: np.ndarray, is_free: np.ndarray) -> Subproblem | None:
        point = np.where(state.is_integer, np.rint(point), point)
        lower, upper = (np.where(is_free, side, point) for side in (state.lower, state.upper))
        return self._parts.within(state, lower, upper)

    def _descend(
        self, state: State, part: Subproblem | None, point: np.ndarray, settings: Task
    ) -> np.ndarray:
        values = None
        if part and len(part.variables) > 0:
            start = {"job": "descend", "start": point[part.variables]}
            values, _ = self._solve(state, part.task | start | settings)
        if part is None:
            return np.where(state.is_integer, np.rint(point), point)
        return part.completed(point[part.variables] if values is None else values)

    def _solve(self, state: State, task: Task) -> tuple[np.ndarray | None, bool]:
        self.solver.submit(task)
        solution = None
        while (message := self.solver.receive(state, math.inf))[0] in ("solution", "paused"):
            solution = message[1] if message[0] == "solution" else solution
        return solution, message[0] == "exhausted"
