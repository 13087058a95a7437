"""A local optimum of the continuous variables, by successive linear programs.

The method is Griffith and Stewart's (1961). Each variable of a product has a step limit, which
shrinks when the variable turns round and grows while it keeps its course. A row that one program
leaves broken costs more in the next.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.exact.tangents import Tangents
from lsframework.exact.task import ACCURACY, SLICE, Send, Task
from lsframework.exact.worker.highs import LinearSolver

_MOST_STEPS = 200
_PATIENCE = 8


def descend(task: Task, send: Send) -> None:
    point, work = local_optimum(task, send)
    send("solution", point)
    send("unfinished", work)


def local_optimum(task: Task, send: Send | None = None) -> tuple[np.ndarray, float]:
    """The best point that it meets from `start`, or else the last, and the work.

    The first steps are `reach` times the variables' extent. It stops when steps promise less than
    `accuracy` times the objective, or no hope of beating `cutoff`. Integrality is ignored.
    """
    point, work_limit = np.clip(task["start"], task["lower"], task["upper"]), task["work"]
    tangents, solver = Tangents(task, point), LinearSolver()
    radius, weight = task["reach"] * tangents.extent(point), np.full(len(tangents.soft), 10.0)
    course = np.zeros(len(point))
    objective, violation = tangents.evaluate(point)
    best, best_objective = point, objective if violation.max(initial=0) <= ACCURACY else math.inf
    least_slack, n_stalled, next_pause = math.inf, 0, SLICE
    for n_steps in range(_MOST_STEPS):
        if send and solver.work > next_pause:
            next_pause = solver.work + SLICE
            send("paused", solver.work)
        linear = tangents.at(point, radius, weight)
        solution = solver.solve(linear, 2 * work_limit, send)
        if solution is None:
            if not solver.is_unbounded or weight.min(initial=math.inf) > 1e6:
                break
            weight *= 100
            continue
        values = np.array(solution.col_value)
        step, slack = values[: len(point)] - point, values[len(point) :].reshape(2, -1).sum(axis=0)
        point = np.clip(point + step, task["lower"], task["upper"])
        objective, violation = tangents.evaluate(point)
        is_feasible = violation.max(initial=0) <= ACCURACY
        if is_feasible and objective < best_objective:
            best, best_objective = point, objective
        is_broken = slack > ACCURACY / 10
        promise = np.abs(linear["cost"][: len(point)] @ step)
        is_straight = not np.any(step[tangents.is_curved])
        if is_broken.any():
            n_stalled = n_stalled + 1 if slack.sum() > 0.95 * least_slack else 0
            least_slack = min(least_slack, slack.sum())
            weight[is_broken] = np.minimum(5 * weight[is_broken], 1e7)
        elif (
            is_straight
            or (is_feasible and promise <= task["accuracy"] * max(abs(objective), 1e-3))
            or (n_steps > 3 and objective - 5 * promise > task["cutoff"])
        ):
            break
        if n_stalled > _PATIENCE or solver.work > 2 * work_limit:
            break
        turn, is_at_limit = step * course, np.abs(step) >= 0.99 * radius
        radius[turn < 0] *= 0.5
        radius[is_at_limit & (turn > 0)] *= 2.3 if is_broken.any() else 1.3
        course = np.where(step != 0, np.sign(step), course)
        # Small steps keep to the rows, so the end of the work is spent on those.
        radius *= 0.3 if solver.work > work_limit else 0.8 if n_steps > 40 else 1
    return (best if best_objective < math.inf else point), solver.work


def repaired(task: Task, point: np.ndarray) -> tuple[np.ndarray, float]:
    """A solver's point with exact integers and, if that is near, rows that hold absolutely."""
    is_integer = task["is_integer"]
    point = np.clip(np.where(is_integer, np.rint(point), point), task["lower"], task["upper"])
    if is_integer.all() or Tangents(task).evaluate(point)[1].max(initial=0) <= ACCURACY:
        return point, 0.0
    lower, upper = np.where(is_integer, point, [task["lower"], task["upper"]])
    nearby: Task = {"start": point, "reach": 1e-4, "accuracy": 1e-3, "cutoff": math.inf}
    return local_optimum(task | nearby | {"lower": lower, "upper": upper})
