"""What every hook receives, and the loop of the paper's Algorithm 3."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lsframework.composition.hookspecs import has_hook
from lsframework.composition.kinds import Plugin
from lsframework.native.record import Record
from lsframework.native.window import natural_indices
from lsframework.search.dispatch import (
    AFTER_MOVE,
    APPLIED,
    CONSTRUCT,
    IMPROVED_BEST,
    ON_BEST,
    ON_MOVE,
)
from lsframework.search.moves import NO_MOVE
from lsframework.search.pooling import Pooling
from lsframework.search.randomness import Randomness
from lsframework.search.structure import Structure
from lsframework.search.trace_buffer import TraceBuffer
from lsframework.search.turns import NEVER

T = TypeVar("T")

# Indices into `_signals`, which other threads write.
PAUSE, ABANDON = range(2)
# The loop returns for a note of the accounts at this effort, and whenever the effort has doubled.
_FIRST_CHECKPOINT = 5_000_000


class State(Pooling, Randomness):
    """The model, the current point, the moves on offer, the weights and the random generator."""

    def __init__(
        self,
        structure: Structure,
        start: np.ndarray,
        n_plugins: int,
        seed: int,
        thread: int = 0,
        traced: bool = False,
        n_threads: int = 1,
        n_members: int = 1,
    ) -> None:
        vars(self).update(vars(structure))
        self._structure_names = tuple(vars(structure))
        self._start_at(start)
        self._allocate_members(n_plugins, n_members)
        self._allocate_moves()
        self._allocate_hooks(n_plugins)
        self._allocate_batches()
        self._allocate_turns(n_plugins)
        self._allocate_neighborhoods(n_plugins)
        self._allocate_pool()
        self._seed(seed, thread)
        self.thread, self.n_threads = thread, n_threads
        #: The plugins that take part, by name. Plain Python only.
        self.plugins: dict[str, Plugin] = {}
        self._rule_makers: set[str] = set()
        # Whether the steps must not depend on the clock, even if that means waiting for a solver.
        self._must_repeat = True
        self._effort_limit = NEVER
        self._next_checkpoint, self._is_at_checkpoint = _FIRST_CHECKPOINT, False
        # The processor time of the exact solvers' processes.
        self._solver_seconds = 0.0
        # By strategy, the time that it has waited for such a process to start.
        self._solver_start_seconds = np.zeros(n_plugins)
        self._prover, self._proved_bound = "", -np.inf
        self._is_constructing = False
        self._trace = TraceBuffer(self.n_variables, traced)
        self._signals = np.zeros(2, np.int64)

        self._best_step = self._best_effort = 0
        self._best_owner = -1
        self._has_unchecked_best = False
        # The gains since the last check: by the plugin that found them, and by the turn.
        self._unchecked_gains = np.zeros((2, n_plugins))
        # The effort from which on a new best solution makes the loop return.
        self._next_check = 0
        self._good_enough = -np.inf

        self._distrusts_sums = False
        # A gain of this share of the objective could be drift.
        self._noise = 1e-12 if self._is_mixed else 1e-14

    def shared(self, finder: Callable[[State], T]) -> T:
        """`finder(state)`, called once in a run for all plugins and threads. Plain Python only."""
        if finder not in self._findings:
            _freeze(finding := finder(self), self, set())
            self._findings[finder] = finding
        return self._findings[finder]

    def adaptive_rule(self, subject: str, default: T) -> T:
        """The rule that a schedule plugin has for this subject, or `default`. Only in `setup`."""
        for name, plugin in self.plugins.items():
            if not has_hook(plugin, "adaptive_rule"):
                continue
            if (rule := plugin.adaptive_rule(self, subject, default)) is not None:  # type: ignore[attr-defined]
                if not _can_replace(default, rule):
                    raise TypeError(
                        f"adaptive_rule of '{name}' must return None, or for '{subject}' a "
                        f"{type(default).__name__} with as many options as the default"
                    )
                self._rule_makers.add(name)
                return rule
        return default

    def out_of_time(self) -> bool:
        """Whether the run is over. A hook that can take long should then return at once."""
        return self._signals[ABANDON] != 0 or self.effort >= self._effort_limit

    def assign(self, variable: int, value: float) -> None:
        """Give a variable its first value. Only in the `construct` hook."""
        if not self._is_constructing:
            raise ValueError("assign() is for the construct hook; elsewhere, offer a move")
        self._check_change(variable, value)
        self._assign(variable, value)

    def prove(self, solver: str, bound: float | None = None) -> None:
        """`solver` proved that no objective is below `bound`, by default `best_objective`.

        The run ends if the checked best solution meets the bound. Plain Python only.
        """
        self._prover = solver
        self._proved_bound = float(self.best_objective if bound is None else bound)
        self._signals[PAUSE] = 1

    def _initialize(self, state: State) -> None:
        self._is_constructing = True
        self._call_all(CONSTRUCT, 0)
        self._is_constructing = False
        self._recompute()

    @natural_indices
    def _run(self, state: State, last_step: int) -> None:
        """Search until `last_step`, or until Python has something to do."""
        if not self._has_started:
            self._has_started = True
            self._keep_if_best(-1)
            self._note_point()
        while self.steps < last_step and not self._must_pause():
            was_feasible = self.n_violated == 0
            move = self._choose_move()
            self.steps += 1
            if move != NO_MOVE:
                self._apply(move)
                if self._trace.enabled:
                    self._trace.record(self, self.steps, move, was_feasible)
                self._call_all(AFTER_MOVE, move)
                self._keep_if_best(self._move_owner[move])
                self._note_point()
            if self.effort >= self._period_end:
                self._end_period()
                is_at_checkpoint = self.effort >= self._next_checkpoint
                if is_at_checkpoint:
                    self._is_at_checkpoint, self._next_checkpoint = True, 2 * self.effort
                # One test serves all three, since each would show in the speed of a step.
                self._period_end = min(self._period_end, self._effort_limit, self._next_checkpoint)
                if is_at_checkpoint or self.effort >= self._effort_limit:
                    return

    def _is_check_due(self) -> bool:
        return self._has_unchecked_best and (
            self.effort >= self._next_check
            or self.best_objective <= self._good_enough
            or self._distrusts_sums
        )

    def _must_pause(self) -> bool:
        return self._is_check_due() or self._signals[PAUSE] != 0 or self._trace.is_full()

    @natural_indices
    def _apply(self, move: int) -> None:
        self._call_all(ON_MOVE, move)
        self._counts[self._move_owner[move], APPLIED] += 1
        variables, values = self.moved_variables(move), self.moved_values(move)
        for index in range(len(variables)):
            variable = variables[index]
            self._assign(variable, values[index])
            self.effort += 10 + len(self.rows_of(variable)) + len(self.neighbors_of(variable)) // 6
        if not self._is_exact:
            self._changes_since_recompute += len(variables)
            # A would-be best point is recomputed whenever the work since the last time pays for it.
            is_affordable = self._changes_since_recompute >= 4 * self.n_variables
            is_suspect = (is_affordable or self._distrusts_sums) and self._is_best()
            if is_suspect or self._changes_since_recompute >= self._period:
                self._remove_drift()

    def _is_best(self) -> bool:
        noise = (
            0.0 if self._is_exact else self.objective_tolerance + self._noise * abs(self.objective)
        )
        return self.n_violated == 0 and self.objective + noise < self.best_objective

    def _keep_if_best(self, owner: int) -> None:
        if self._is_best():
            self._save_as_best()
            gain, self.best_objective = self.best_objective - self.objective, self.objective
            self._best_step, self._best_effort = self.steps, self.effort
            self._best_owner = owner
            self._has_unchecked_best = True
            if owner >= 0:
                self._credit(self.turn)
                self._counts[owner, IMPROVED_BEST] += 1
                if gain < np.inf:
                    self._unchecked_gains[0, self._finder_of(owner)] += gain
                    self._unchecked_gains[1, self.turn] += gain
            self._call_all(ON_BEST, 0)
        elif self.best_objective == np.inf and self.total_violation < self._least_violation:
            # Until there is a solution, the best point is the closest one.
            self._least_violation = self.total_violation
            self._save_as_best()


def _can_replace(default: object, rule: object) -> bool:
    return isinstance(rule, type(default)) and all(
        np.shape(getattr(rule, name, 0)) == value.shape
        for name, value in vars(default).items()
        if isinstance(value, np.ndarray)
    )


def _freeze(finding: object, state: State, seen: set[int]) -> None:
    own = state, state.pool, state.relaxed_value, state.reduced_cost
    is_weights = isinstance(finding, np.ndarray) and finding.base is state.weight.base
    if is_weights or any(finding is part for part in own):
        raise ValueError(
            "state.shared() serves all threads, so its result cannot hold one thread's state, "
            "weights, pool or relaxation; pass the state to the methods that need it"
        )
    if isinstance(finding, np.ndarray):
        finding.flags.writeable = False
    elif isinstance(finding, tuple | Record) and id(finding) not in seen:
        seen.add(id(finding))
        for part in finding if isinstance(finding, tuple) else vars(finding).values():
            _freeze(part, state, seen)
