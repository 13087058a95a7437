"""Repairs the pool's near-feasible points with SCIP, after Munguía et al. (2018).

A sub-problem releases the continuous variables, and the integers around some violated rows. These
rows get slack variables, and so does a random share of the others, so that a violation can move to
where it is easier to repair. SCIP minimises the sum of

    slack · the row's price

A price starts at 1 over the row's mean coefficient. When a sub-problem brings no progress, the
prices of the violated rows grow by half.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from lsframework.plugin import (
    NO_MOVE,
    TOLERANCE,
    ExactSolver,
    Sizes,
    State,
    Strategy,
    Subproblem,
    hookimpl,
    parameter,
    plain_python,
)
from lsframework_strategies.support.solver_timing import effort_for_whole_model, first_call

_FIRST_SIZE = 300
# The effort of setting a task: once, for each nonzero of the model, and for each of the part.
_TASK_EFFORT, _MODEL_EFFORT, _PART_EFFORT = 2_000_000, 40, 400
# The chance that a row which holds gets a slack is uniform up to this.
_MOST_ELASTIC = 0.3
_PRICE_GROWTH = 1.5
# Progress lowers the weighted violation by this share. A sub-problem may raise it by the second.
_LEAST_PROGRESS, _PLATEAU = 0.01, 1e-4
# Heat spreads over this many rows, with log-normal factors of these spreads.
_DEPTH, _ROW_NOISE, _VARIABLE_NOISE = 3, 2.0, 0.5
# A variable at its lower bound passes on and keeps only these shares of its heat.
_PASSED_AT_REST, _KEPT_AT_REST = 0.02, 0.2


class PoolRepair(Strategy):
    """For linear rows, until there is a solution: let SCIP repair the pool's points by parts."""

    beside = True
    passes_turns = True
    published = ("subproblems",)

    #: The effort that the other strategies have to themselves at first.
    delay: int = parameter(50_000_000, minimum=0)
    #: The work limit of a sub-problem.
    work: int = parameter(50_000_000, minimum=1)
    #: After this many sub-problems in a row without progress, it takes another point of the pool.
    patience: int = parameter(20, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0 and bool(state.is_linear.all() and state.is_integer.any())

    @hookimpl
    def setup(self, state: State) -> None:
        self.solver = ExactSolver()
        self.sizes = Sizes(1, _FIRST_SIZE, state.n_variables)
        self.next_call = max(first_call(state, self.delay), effort_for_whole_model(state))
        self.n_idle, self.subproblems = self.patience, 0

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        if state.best_objective < math.inf or state.effort < self.next_call:
            return NO_MOVE
        return self.step(state)

    satisfy = optimize

    @plain_python
    def step(self, state: State) -> int:
        if not self.solver.is_busy:
            if self.n_idle >= self.patience:
                self.restart(state)
            self.submit(state, np.random.default_rng(state.random_below(2**31)))
        answer = self.solver.advance(state)
        if answer.point is not None:
            self.point = np.where(state.is_integer, np.rint(answer.point), answer.point)
            if not _misses(state, self.point).any():
                return self.solver.move_to(state, self.point)
        elif answer.status != "paused":
            self.learn(state, answer.work / self.work if answer.status == "exhausted" else 1.0)
        return NO_MOVE

    def restart(self, state: State) -> None:
        rows, pool = state.problem.row_linear, state.pool
        rank = state.random_below(max(pool.size, 1)) if self.subproblems else 0
        self.point = (pool.value(rank) if pool.size else state.value).copy()
        self.price = np.diff(rows.indptr) / np.maximum(abs(rows).sum(axis=1), TOLERANCE)
        self.n_idle = 0

    def submit(self, state: State, random: np.random.Generator) -> None:
        whole, rows = Subproblem.whole(state).task, state.problem.row_linear
        miss = _misses(state, self.point)
        self.subproblems, self.violation = self.subproblems + 1, float(abs(miss) @ self.price)
        free = _released(state, self.point, miss, int(self.sizes.size[0]), random)
        fixed, columns = self.point.copy(), rows[:, free]
        fixed[free] = 0
        kept = np.flatnonzero(np.diff(columns.indptr))
        lower, upper = ((whole[side] - rows @ fixed)[kept] for side in ("row_lower", "row_upper"))
        is_soft = (miss[kept] != 0) | (random.random(len(kept)) < random.uniform(0, _MOST_ELASTIC))
        below, above = (np.flatnonzero(is_soft & np.isfinite(side)) for side in (lower, upper))
        unit = sparse.eye_array(len(kept), format="csc")
        matrix = sparse.hstack([columns[kept], unit[:, below], -unit[:, above]], "csr")
        prices = self.price[kept][np.r_[below, above]]
        task = whole | {
            "cost": np.r_[np.zeros(len(free)), prices],
            "lower": np.r_[state.lower[free], np.zeros(len(prices))],
            "upper": np.r_[state.upper[free], np.full(len(prices), np.inf)],
            "is_integer": np.r_[state.is_integer[free], np.zeros(len(prices), bool)],
            "row_lower": lower,
            "row_upper": upper,
            "indptr": matrix.indptr.astype(np.int32),
            "indices": matrix.indices.astype(np.int32),
            "data": matrix.data,
            "products": tuple(array[:0] for array in whole["products"]),
        }
        state.effort += _TASK_EFFORT + _MODEL_EFFORT * rows.nnz + _PART_EFFORT * matrix.nnz
        cutoff = (1 + _PLATEAU) * float(abs(miss[kept]) @ self.price[kept]) + TOLERANCE
        part = Subproblem(free, kept, fixed, 0.0, task)
        self.solver.search(state, part, self.work, cutoff=cutoff, heuristics="fast")

    def learn(self, state: State, load: float) -> None:
        miss = _misses(state, self.point)
        is_progress = float(abs(miss) @ self.price) < (1 - _LEAST_PROGRESS) * self.violation
        self.sizes.learn(0, min(load, 1.0), is_progress)
        self.n_idle = 0 if is_progress else self.n_idle + 1
        if not is_progress:
            self.price[miss != 0] *= _PRICE_GROWTH
        if self.solver.has_given_up:
            self.next_call = math.inf


def _misses(state: State, point: np.ndarray) -> np.ndarray:
    """By how much each row's activity lies above its upper side, or below its lower one."""
    problem = state.problem
    activity = problem.row_linear @ point
    miss = activity - np.clip(activity, problem.row_lower, problem.row_upper)
    return miss * (abs(miss) > TOLERANCE)


def _released(
    state: State, point: np.ndarray, miss: np.ndarray, size: int, random: np.random.Generator
) -> np.ndarray:
    """The continuous variables, and the `size` integers that get most heat.

    Each violated row has the heat 1. Rows hand theirs to their variables, and these to their rows.
    """
    links, is_at_rest = abs(state.problem.row_linear).sign(), point == state.lower
    row_heat, total = 1.0 * (miss != 0), np.zeros(state.n_variables)
    for _ in range(_DEPTH):
        heat = links.T @ (row_heat * random.lognormal(0, _ROW_NOISE, len(miss)))
        total += heat / (heat.max() or 1)
        row_heat = links @ (heat * np.where(is_at_rest, _PASSED_AT_REST, 1))
    total *= np.where(is_at_rest, _KEPT_AT_REST, 1) * state.is_integer
    total *= random.lognormal(0, _VARIABLE_NOISE, len(total))
    return np.union1d(np.argsort(-total)[:size], np.flatnonzero(~state.is_integer))
