"""Convex programs without integrality, solved by Clarabel's interior-point method."""

from __future__ import annotations

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from lsframework.exact.cones import Cones, cones_of
from lsframework.exact.matrices import matrix_of
from lsframework.exact.task import SLICE, Send, Task, size_of
from lsframework.exact.worker import descent

# An interior point stays about this far from the bounds at which the optimum lies.
_OFF_BOUND = 1e-7
# In a relaxation, an integer variable this near to a whole number is one.
_INTEGRAL = 1e-4
# The work of setting up, and what each term of the task adds to that and to an iteration.
_SETUP_WORK, _SETUP_WORK_PER_TERM, _WORK_PER_TERM = 2_000_000, 150, 15
_MOST_ITERATIONS = 100
# The objective holds a variable back if its cost or curvature is this share of the largest. The
# optimum is then taken to lie within this multiple of 1 + |x| from x.
_LEAST_HOLD, _REACH = 1e-5, 10


class Optimum(NamedTuple):
    values: np.ndarray
    objective: float
    reduced_cost: np.ndarray
    #: For each cone, the ratio u / w whose tangent supports the optimum, even at the apex.
    ratios: np.ndarray
    #: No point of the task has a lower objective.
    bound: float


class ConicSolver:
    def __init__(self) -> None:
        self.work = 0.0
        self.is_infeasible = False

    def solve(self, cones: Cones, work_limit: float, send: Send) -> Optimum | None:
        task, n = cones.linear, cones.first_square
        n_all = len(task["cost"])
        # A square of the objective without a switch needs no cone: that makes a quadratic program.
        is_plain = (task["cost"][n:] > 0) & (cones.switch[:, [n]].toarray().ravel() == 1)
        widen = sparse.eye_array(n, n_all, format="csr")
        plain, (conic,) = cones.base[is_plain][:, :n] @ widen, np.nonzero(~is_plain)

        # Clarabel wants `side − matrix @ x` in a product of cones. Bounds are rows to it.
        rows = sparse.vstack([sparse.eye_array(n_all), matrix_of(task)], "csr")
        lower, upper = (
            np.r_[task["lower"], task["row_lower"]],
            np.r_[task["upper"], task["row_upper"]],
        )
        upper[n:n_all][is_plain], lower[n:n_all][~is_plain] = 0, -np.inf
        equal = np.flatnonzero(lower == upper)
        below, above = (np.flatnonzero(np.isfinite(s) & (lower < upper)) for s in (upper, lower))
        chosen = np.r_[equal, below, above]
        sign = np.where(np.arange(len(chosen)) < len(equal) + len(below), 1.0, -1.0)
        side = np.r_[upper[equal], upper[below], -lower[above]]
        # u² ≤ s·w says that (s + w, s − w, 2u) lies in a second-order cone.
        base, switch = cones.base[conic], cones.switch[conic]
        forms = sparse.vstack([switch, -switch, 2 * base], "csr")
        squares = rows[n + conic]
        terms = forms[:, :n] @ widen + sparse.vstack([squares, squares, 0 * squares])
        order = np.arange(3 * len(conic)).reshape(3, -1).T.ravel()
        matrix = sparse.vstack(
            [sparse.diags_array(sign) @ rows[chosen], -terms.tocsr()[order]], "csc"
        )
        matrix.eliminate_zeros()
        kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))]
        kinds += [clarabel.SecondOrderConeT(3)] * len(conic)
        side = np.r_[side, forms[:, [n]].toarray().ravel()[order]]

        hessian = _upper_triangle_of_gram(plain)
        self.work += _SETUP_WORK + _SETUP_WORK_PER_TERM * (size_of(task) + matrix.nnz + hessian.nnz)
        solution = self._run((hessian, task["cost"], matrix, side, kinds), work_limit, send)
        status = str(solution.status)
        self.is_infeasible = status.endswith("PrimalInfeasible")
        if not status.endswith("Solved"):
            return None
        values, (of_rows, of_cones) = (
            np.array(solution.x),
            np.split(np.array(solution.z), [len(sign)]),
        )
        ratios, (first, second, third) = cones.ratios(values), of_cones.reshape(-1, 3).T
        # The multiplier of a cone that does not bind is noise.
        binds = first + second > _OFF_BOUND * first.max(initial=0)
        ratios[conic[binds]] = -third[binds] / (first + second)[binds]
        reduced_cost = -np.bincount(chosen, sign * of_rows, len(lower))[:n]
        bound = -np.inf
        if status == "Solved" and cones.is_certain:
            # The dual objective is a bound but for the residual's worth at another point.
            gradient = task["cost"] + 2 * plain.T @ (plain @ values)
            residual = gradient + matrix.T @ np.array(solution.z)
            low, high = _box_of_the_optimum(task, plain, values)
            # The squares of the rows have no cost, but the cones keep them near.
            high[n:] = values[n:] + _REACH * (1 + abs(values[n:]))
            worth = residual * np.where(residual > 0, low, np.where(residual < 0, high, 0))
            bound = solution.obj_val_dual + worth.sum()
        return Optimum(values[:n], solution.obj_val, reduced_cost, ratios, float(bound))

    def _run(self, program: tuple[Any, ...], work_limit: float, send: Send) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_iter = False, 1, _MOST_ITERATIONS
        solver = clarabel.DefaultSolver(*program, settings)
        factors = solver.get_info().linsolver
        # The factors' dense part of k rows has k² / 2 entries, and takes k³ / 3 operations.
        n_entries = factors.nnzA + factors.nnzL
        work_per_iteration = _WORK_PER_TERM * n_entries + factors.nnzL**1.5 / 100
        next_pause = self.work + SLICE

        def is_over(_: object) -> bool:
            nonlocal next_pause
            self.work += work_per_iteration
            if self.work > next_pause:
                next_pause = self.work + SLICE
                send("paused", self.work)
            return bool(self.work > work_limit)

        solver.set_termination_callback(is_over)
        return solver.solve()

    def optimum(self, task: Task, work: float, send: Send) -> Optimum | None:
        """Of a task's relaxation, with the values that are almost on a bound or whole set there."""
        cones, self.is_infeasible = cones_of(task), False
        if cones is None or (found := self.solve(cones, self.work + work, send)) is None:
            return None
        values = np.where(found.values < task["lower"] + _OFF_BOUND, task["lower"], found.values)
        values = np.where(values > task["upper"] - _OFF_BOUND, task["upper"], values)
        is_whole = task["is_integer"] & (abs(values - np.rint(values)) < _INTEGRAL)
        return found._replace(values=np.where(is_whole, np.rint(values), values))

    def completed(self, task: Task, work: float, send: Send) -> np.ndarray | None:
        """The optimum of a task without integers, with rows that hold absolutely."""
        if (optimum := self.optimum(task, work, send)) is None:
            return None
        point, repair_work = descent.repaired(task | {"work": work}, optimum.values)
        self.work += repair_work
        return point


def relax(task: Task, send: Send) -> None:
    solver = ConicSolver()
    if (optimum := solver.optimum(task, task["work"], send)) is None:
        send("unfinished", solver.work)
        return
    values, objective, reduced_cost, _, bound = optimum
    send("bound", bound)
    is_inside = (task["lower"] < values) & (values < task["upper"])
    send("relaxed", solver.work, values, reduced_cost * ~is_inside, objective)


def descend(task: Task, send: Send) -> None:
    """The optimum, wherever it starts. Without one, linear programs go on from the start."""
    solver, continuous = ConicSolver(), task | {"is_integer": np.zeros(len(task["cost"]), bool)}
    point = solver.completed(continuous, task["work"], send)
    if point is None:
        descent.descend(
            task, lambda kind, fact: send(kind, fact + solver.work * (kind != "solution"))
        )
        return
    send("solution", point)
    send("unfinished", solver.work)


def _box_of_the_optimum(
    task: Task, roots: sparse.csr_array, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds, with a finite reach on each open side that the objective holds back."""
    cost, curvature = task["cost"], np.ravel(roots.multiply(roots).sum(axis=0))
    least = _LEAST_HOLD * max(abs(cost).max(), curvature.max())
    is_definite = roots.shape[0] >= np.count_nonzero(curvature)
    is_bent, reach = is_definite & (curvature > least), _REACH * (1 + abs(values))
    low = np.where(is_bent | (cost < -least), values - reach, -np.inf)
    high = np.where(is_bent | (cost > least), values + reach, np.inf)
    lower, upper = task["lower"], task["upper"]
    return np.where(np.isinf(lower), low, lower), np.where(np.isinf(upper), high, upper)


def _upper_triangle_of_gram(roots: sparse.csr_array) -> sparse.csc_array:
    """The Hessian of the sum of the rows' squares."""
    return sparse.triu(2 * (roots.T @ roots), format="csc")
