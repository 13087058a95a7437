"""A local optimum of the continuous variables, by successive linear programs.

The method is Griffith and Stewart's (1961). Each variable of a product has a step limit, its
*radius*, which `next_radius` adapts. Each row with products may be violated at a price. Its weight
starts at 10, and each program that violates the row multiplies the weight by 5, up to 10⁷.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.exact.tangents import Tangents
from lsframework.exact.task import ACCURACY, SLICE, Send, Task
from lsframework.exact.worker.highs import LinearSolver

_MOST_STEPS = 200
# It gives up after so many programs that leave more than this share of the least violation so far.
_PATIENCE, _STALLED_SHARE = 8, 0.95
# A row's first weight, the factor on it after a violation, and its limit.
_FIRST_WEIGHT, _WEIGHT_RISE, _MOST_WEIGHT = 10.0, 5, 1e7
# An unbounded program multiplies all weights by this factor, until all are above this limit.
_UNBOUNDED_RISE, _MOST_UNBOUNDED_WEIGHT = 100, 1e6
# A program violates a row if it uses more slack than this.
_LEAST_SLACK = ACCURACY / 10
# The accuracy is relative to the objective, or to this if that is smaller.
_LEAST_OBJECTIVE = 1e-3
# After so many steps, it gives up if this multiple of a step's promise would miss the cutoff.
_TRIAL_STEPS, _HOPE = 3, 5
# A step of this share of the radius is a full one.
_FULL_STEP = 0.99
# The factors on a radius: after a turn, and after a full step with and without violated rows.
_TURN_FACTOR, _INFEASIBLE_GROWTH, _GROWTH = 0.5, 2.3, 1.3
# The factor on all radii after this many steps, and the one after the work limit.
_LATE_STEPS, _LATE_FACTOR, _OVERTIME_FACTOR = 40, 0.8, 0.3
# The reach and the accuracy of the descent that repairs a solver's point.
_REPAIR_REACH, _REPAIR_ACCURACY = 1e-4, 1e-3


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
    radius, course = task["reach"] * tangents.extent(point), np.zeros(len(point))
    weight = np.full(len(tangents.soft), _FIRST_WEIGHT)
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
            if not solver.is_unbounded or weight.min(initial=math.inf) > _MOST_UNBOUNDED_WEIGHT:
                break
            weight *= _UNBOUNDED_RISE
            continue
        values = np.array(solution.col_value)
        step, slack = values[: len(point)] - point, values[len(point) :].reshape(2, -1).sum(axis=0)
        point = np.clip(point + step, task["lower"], task["upper"])
        objective, violation = tangents.evaluate(point)
        is_feasible = violation.max(initial=0) <= ACCURACY
        if is_feasible and objective < best_objective:
            best, best_objective = point, objective
        is_broken = slack > _LEAST_SLACK
        promise = np.abs(linear["cost"][: len(point)] @ step)
        is_straight = not np.any(step[tangents.is_curved])
        if is_broken.any():
            n_stalled = n_stalled + 1 if slack.sum() > _STALLED_SHARE * least_slack else 0
            least_slack = min(least_slack, slack.sum())
            weight[is_broken] = np.minimum(_WEIGHT_RISE * weight[is_broken], _MOST_WEIGHT)
        elif (
            is_straight
            or (is_feasible and promise <= task["accuracy"] * max(abs(objective), _LEAST_OBJECTIVE))
            or (n_steps > _TRIAL_STEPS and objective - _HOPE * promise > task["cutoff"])
        ):
            break
        if n_stalled > _PATIENCE or solver.work > 2 * work_limit:
            break
        is_overtime = solver.work > work_limit
        radius = next_radius(radius, step, course, bool(is_broken.any()), n_steps, is_overtime)
        course = np.where(step != 0, np.sign(step), course)
    return (best if best_objective < math.inf else point), solver.work


def next_radius(
    radius: np.ndarray,
    step: np.ndarray,
    course: np.ndarray,
    is_violating: bool,
    n_steps: int,
    is_overtime: bool,
) -> np.ndarray:
    """The step limits after this step. `course` has the sign of each variable's previous move.

    A radius halves when its variable turns round. After a full step in the same direction it grows
    by 1.3, or by 2.3 if the program violates a row. Small steps keep to the rows, so at the end all
    radii shrink: by 0.8 after step 40, and by 0.3 once the work limit has passed.
    """
    turn, is_full = step * course, np.abs(step) >= _FULL_STEP * radius
    growth = _INFEASIBLE_GROWTH if is_violating else _GROWTH
    radius = radius * np.select([turn < 0, is_full & (turn > 0)], [_TURN_FACTOR, growth], 1.0)
    late_factor = _LATE_FACTOR if n_steps > _LATE_STEPS else 1
    return radius * (_OVERTIME_FACTOR if is_overtime else late_factor)


def repaired(task: Task, point: np.ndarray) -> tuple[np.ndarray, float]:
    """A solver's point with exact integers and, if that is near, rows that hold absolutely."""
    is_integer = task["is_integer"]
    point = np.clip(np.where(is_integer, np.rint(point), point), task["lower"], task["upper"])
    if is_integer.all() or Tangents(task).evaluate(point)[1].max(initial=0) <= ACCURACY:
        return point, 0.0
    lower, upper = np.where(is_integer, point, [task["lower"], task["upper"]])
    nearby: Task = {"start": point, "reach": _REPAIR_REACH, "accuracy": _REPAIR_ACCURACY}
    return local_optimum(task | nearby | {"lower": lower, "upper": upper, "cutoff": math.inf})
