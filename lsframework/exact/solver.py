"""`ExactSolver`: how a plugin hands SCIP or HiGHS a sub-problem or a relaxation."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from lsframework.exact.process import SolverProcess
from lsframework.exact.subproblems import Subproblem, Subproblems, is_convex, move_to, solver_size
from lsframework.exact.task import Task
from lsframework.search.grain import objective_grain
from lsframework.search.state import State

# A bound within this share of the grain below the best objective leaves no objective in between.
_WITHIN_A_GRAIN = 0.75
# A bound is rounded up to a whole number of grains, unless it exceeds one by only this share.
_ROUNDING = 1e-9

Heuristics = Literal["fast", "default", "aggressive", "dive", "propagate"]


class Answer(NamedTuple):
    """One piece of news on a task. `solution` and `paused` are followed by more."""

    status: Literal["solution", "paused", "exhausted", "unfinished", "failed"]
    #: A value for each variable of the state: a solution, or the relaxation's optimum.
    point: np.ndarray | None = None
    #: With `exhausted`: no point of the sub-problem has a lower objective.
    bound: float = -math.inf
    #: With the relaxation's optimum.
    reduced_cost: np.ndarray | None = None
    #: What the task has taken so far. It is part of `state.effort` already.
    work: float = 0.0
    #: With `failed`: the solver's error, or how its process ended.
    cause: str = ""


class ExactSolver:
    """Works on one task at a time, in a child process. For plain Python only.

    `search`, `relax` and `descend` set a task. Call `advance` until `is_busy` is false, and pass
    the turn whenever the answer is `paused`.
    """

    move_to = staticmethod(move_to)

    def __init__(self) -> None:
        self._process = SolverProcess()
        self._part: Subproblem | None = None
        self._task: Task = {}
        self._is_waiting = self._follows_best = False
        self._bound = self._shared_bound = -math.inf

    @property
    def is_busy(self) -> bool:
        return self._is_waiting or self._process.is_busy

    @property
    def failures(self) -> int:
        return self._process.failures

    @property
    def has_given_up(self) -> bool:
        """Whether the solver has failed so often that the run has warned of it."""
        return self._process.has_given_up

    @staticmethod
    def size(state: State) -> float:
        """The whole model's terms, with each product counted as what it costs a solver."""
        return solver_size(state)

    @staticmethod
    def is_convex(state: State) -> bool:
        """Whether the model has continuous variables in products, and is convex in them all."""
        return state.shared(is_convex)

    @staticmethod
    def cutoff(state: State) -> float:
        """The objective below which a solution is better than the best, beyond any tolerance."""
        return state.shared(Subproblems).cutoff(state)

    def search(
        self,
        state: State,
        part: Subproblem | None,
        work: float,
        *,
        cutoff: float | None = None,
        heuristics: Heuristics = "default",
        enough_work: float | None = None,
        by: Literal["SCIP", "HiGHS"] = "SCIP",
    ) -> None:
        """Look for solutions below `cutoff`, which by default follows the best solution."""
        if by != "SCIP" and (by != "HiGHS" or (part and len(part.task["products"][0]))):
            raise ValueError(
                f"by is SCIP or, for a sub-problem without products, HiGHS, not {by!r}"
            )
        if heuristics not in (known := get_args(Heuristics)):
            raise ValueError(f"heuristics is one of {', '.join(known)}, not {heuristics!r}")
        settings: Task = {
            "job": "search" if by == "SCIP" else "branch_and_cut",
            "has_solution_nearby": heuristics == "fast",
            "seeks_first_solution": heuristics == "aggressive",
            "dives": heuristics in ("dive", "propagate"),
            "skips_lp": heuristics == "propagate",
            "enough_work": work if enough_work is None else enough_work,
            "seed": state.random_below(2**20),
        }
        self._set(part, work, cutoff, settings)

    def relax(self, part: Subproblem | None, work: float) -> None:
        """Solve the relaxation of a sub-problem without products, or of a convex model's."""
        self._set(part, work, math.inf, {"job": "relax"})

    def descend(
        self,
        part: Subproblem | None,
        work: float,
        start: np.ndarray,
        *,
        reach: float = 0.3,
        accuracy: float = 1e-8,
        cutoff: float | None = None,
    ) -> None:
        """HiGHS goes from `start` to a local optimum by linear programs, ignoring integrality.

        The first steps are `reach` times the variables' extent. It stops when a step promises less
        than `accuracy` times the objective, or no hope of reaching the cutoff.
        """
        start = start[part.variables] if part else start
        settings: Task = {"job": "descend", "start": start, "reach": reach, "accuracy": accuracy}
        self._set(part, work, cutoff, settings)

    def prove(self, state: State, work: float, prover: str = "SCIP") -> None:
        """Say that the search just exhausted left out no better solution of the whole model.

        A well-scaled model then has its proof. Any other, or one whose run goes on, needs SCIP to
        confirm it with the tightest tolerances, and that becomes the next task. So does
        SCIP's own search of a convex model, since cones prove nothing; call this again after it.
        """
        parts = state.shared(Subproblems)
        if self._task.get("is_strict") or not parts.allows_proof(state, is_strict=True):
            return
        if self._task.get("is_convex"):
            self.search(state, Subproblem.whole(state), work)
            self._task["is_convex"] = False
            return
        if parts.allows_proof(state):
            self._tell_the_run(state, prover)
        self.search(state, Subproblem.whole(state), work, cutoff=math.inf)
        self._task |= {"is_strict": True, "is_convex": False}

    def share_bound(self, state: State) -> None:
        """Say that this task leaves out no better solution of the whole model.

        The run then gets the solver's latest bound, if the model's numbers let it be trusted.
        """
        part, job = self._part, self._task.get("job")
        if part is None or self._is_waiting or (job != "relax" and self._task["is_convex"]):
            return
        bound = self._process.bound + part.constant
        parts = state.shared(Subproblems)
        # A relaxation's bound allows for the error of its duals.
        if bound > self._shared_bound and parts.allows_proof(state, is_strict=job == "relax"):
            self._shared_bound = bound
            if grain := state.shared(objective_grain):
                n_grains = (bound - parts.constant) / grain
                bound = parts.constant + grain * math.ceil(
                    n_grains - _ROUNDING * max(abs(n_grains), 1e3)
                )
            has_products = len(part.task["products"][0]) > 0
            state.prove(
                "SCIP" if job == "search" else "Clarabel" if has_products else "HiGHS", bound
            )

    def advance(self, state: State) -> Answer:
        """Let the solver work until it has news, or until the other strategies should go on."""
        if not self.is_busy:
            raise ValueError("advance() needs a task from search(), relax() or descend()")
        part, is_new, self._is_waiting = self._part, self._is_waiting, False
        cutoff = self.cutoff(state) if self._follows_best else self._task["cutoff"]
        self._task.setdefault("is_convex", self.is_convex(state))
        if part is None:
            # The bounds of continuous variables were rounded on the way, so they prove nothing.
            self._bound = cutoff if state.is_integer.all() else -math.inf
            return Answer("exhausted", bound=self._bound)
        if is_new:
            has_products = len(part.task["products"][0]) > 0
            if self._task["job"] == "relax" and has_products and not self._task["is_convex"]:
                raise ValueError("relax() takes a sub-problem without products, or a convex one")
            self._process.submit(part.task | self._task | {"cutoff": cutoff - part.constant})
        match self._process.receive(state, cutoff - part.constant):
            case "solution", values:
                return Answer("solution", part.completed(values))
            case "relaxed", work, values, reduced_costs, *of_cones:
                of_all = np.zeros(state.n_variables)
                of_all[part.variables] = reduced_costs
                bound = float(
                    (of_cones[0] if of_cones else part.task["cost"] @ values) + part.constant
                )
                return Answer("exhausted", part.completed(values), bound, of_all, work)
            case "exhausted", work, bound:
                self._bound = bound + part.constant
                if self._task.get("is_strict"):
                    self._tell_the_run(state, "SCIP")
                return Answer("exhausted", bound=self._bound, work=work)
            case "paused" | "unfinished" as status, work:
                return Answer(status, work=work)
            case message:
                return Answer("failed", cause=message[-1])

    def _set(
        self, part: Subproblem | None, work: float, cutoff: float | None, settings: Task
    ) -> None:
        self._process.abort()
        self._part, self._bound = part, -math.inf
        self._task = settings | {"work": work, "cutoff": math.inf if cutoff is None else cutoff}
        self._is_waiting, self._follows_best = True, cutoff is None

    def _tell_the_run(self, state: State, prover: str) -> None:
        best, bound = float(state.best_objective), float(self._bound)
        if bound > -math.inf:
            is_next = 0 < best - bound < _WITHIN_A_GRAIN * state.shared(objective_grain)
            state.prove(prover, best if is_next else bound)
