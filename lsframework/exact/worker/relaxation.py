"""The linear relaxation.

A wide one is solved by sifting (Bixby et al., 1992): over a few columns, which grow by those that
would lower the objective or the infeasibility.
"""

from __future__ import annotations

import numpy as np

from lsframework.exact.task import Send, Task
from lsframework.exact.worker.highs import LinearSolver

# A program is sifted if it has this many columns, and this many for each row.
_FEWEST_SIFTED, _COLUMNS_PER_ROW = 5000, 20
# A round adds a column for each row, or the present number divided by this if that is more.
_GROWTH_DIVISOR = 4
# A reduced cost is noise below this share of the largest cost. One from a dual ray is below this.
_COST_NOISE, _RAY_NOISE = 1e-11, 1e-7
# The share of its terms that rounding leaves of a basic reduced cost, and takes from a sum.
_DUAL_NOISE, _SUM_NOISE = 1e-10, 1e-14


def relax(task: Task, send: Send) -> None:
    cost, row_lengths = task["cost"], np.diff(task["indptr"])
    solver, columns = LinearSolver(), _first_columns(task)
    while solver.work <= task["work"]:
        solution = solver.solve(_restricted(task, columns), task["work"], send)
        duals = np.array(solution.row_dual) if solution else solver.ray()
        if duals is None:
            if len(columns) == len(cost) or solver.is_unbounded:
                break
            # HiGHS can fail from the basis of an infeasible part.
            spent, solver, columns = solver.work, LinearSolver(), np.arange(len(cost))
            solver.work = spent
            continue
        prices = task["data"] * np.repeat(duals, row_lengths)
        reduced_cost = cost * bool(solution) - np.bincount(task["indices"], prices, len(cost))
        noise = _COST_NOISE * np.abs(cost).max() if solution else _RAY_NOISE
        wanted = np.setdiff1d(np.flatnonzero(reduced_cost < -noise), columns)
        if len(wanted) == 0 and solution:
            values = np.zeros(len(cost))
            values[columns], reduced_cost[columns] = solution.col_value, solution.col_dual
            send("bound", dual_bound(task, duals))
            send("relaxed", solver.work, values, reduced_cost)
            return
        if len(wanted) == 0:
            break
        wanted = wanted[np.argsort(reduced_cost[wanted], kind="stable")]
        columns = np.r_[columns, wanted[: max(len(duals), len(columns) // _GROWTH_DIVISOR)]]
        solver.work += 2 * len(prices)
        send("paused", solver.work)
    send("unfinished", solver.work)


def dual_bound(task: Task, duals: np.ndarray) -> float:
    """The Lagrangian bound, which holds however inexact the duals (Neumaier and Shcherbina, 2004).

    Only a reduced cost that is all rounding counts as 0 where its variable has no bound.
    """
    side = np.where(duals > 0, task["row_lower"], task["row_upper"])
    duals, side = np.where(np.isfinite(side), [duals, side], 0)
    prices, count = task["data"] * np.repeat(duals, np.diff(task["indptr"])), len(task["cost"])
    reduced_cost = task["cost"] - np.bincount(task["indices"], prices, count)
    size = abs(task["cost"]) + np.bincount(task["indices"], abs(prices), count)
    end = np.where(reduced_cost > 0, task["lower"], task["upper"])
    end[np.isinf(end) & (abs(reduced_cost) <= _DUAL_NOISE * size)] = 0
    if np.isinf(end).any():
        return -np.inf
    rounding = _SUM_NOISE * (abs(duals) @ abs(side) + size @ abs(end))
    return float(duals @ side + reduced_cost @ end - rounding)


def _first_columns(task: Task) -> np.ndarray:
    """Each row's two columns of least cost per entry. The others are at their lower bound, 0."""
    n_rows, n_columns = len(task["row_lower"]), len(task["cost"])
    if n_rows == 0 or n_columns < max(_COLUMNS_PER_ROW * n_rows, _FEWEST_SIFTED):
        return np.arange(n_columns)
    price = task["cost"] / np.maximum(np.bincount(task["indices"], minlength=n_columns), 1)
    is_in = task["lower"] != 0
    for members in np.split(task["indices"], task["indptr"][1:-1]):
        is_in[members[np.argsort(price[members], kind="stable")[:2]]] = True
    return np.flatnonzero(is_in)


def _restricted(task: Task, columns: np.ndarray) -> Task:
    # Without SciPy, whose import would double the time that this process takes to start.
    position = np.full(len(task["cost"]), -1, np.int32)
    position[columns] = np.arange(len(columns))
    indices = position[task["indices"]]
    kept = np.flatnonzero(indices >= 0)
    return task | {
        "cost": task["cost"][columns],
        "lower": task["lower"][columns],
        "upper": task["upper"][columns],
        "indptr": np.searchsorted(kept, task["indptr"]).astype(np.int32),
        "indices": indices[kept],
        "data": task["data"][kept],
    }
