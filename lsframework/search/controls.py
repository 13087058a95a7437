"""How the engine drives a state between steps. Plugins see none of this."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lsframework.search.dispatch import ENTERED_AT
from lsframework.search.state import PAUSE, State
from lsframework.search.trace_buffer import Step
from lsframework.search.turns import NEVER

# With a budget of effort, the first note of the accounts comes no later than this far into it.
_FIRST_CHECKPOINT_DIVISOR = 1024
_CREDIT_FOR_CHECKS = 400_000_000
MOVE_COUNTS = ("evaluated", "applied", "improved_best")
#: The values, the objective and the total violation of a point.
Pooled = tuple[np.ndarray, float, float]


class Controls:
    def __init__(self, state: State) -> None:
        self._state = state
        self._owed_effort = -_CREDIT_FOR_CHECKS

    def let_the_clock_interrupt_solvers(self) -> None:
        self._state._must_repeat = False

    def limit_effort(self, limit: int) -> None:
        state = self._state
        state._effort_limit = limit
        state._next_checkpoint = min(state._next_checkpoint, limit // _FIRST_CHECKPOINT_DIVISOR)

    @property
    def is_out_of_effort(self) -> bool:
        return self._state.effort >= self._state._effort_limit

    def pass_checkpoint(self) -> bool:
        """Whether the loop has returned because its effort has doubled."""
        is_there, self._state._is_at_checkpoint = self._state._is_at_checkpoint, False
        return is_there

    @property
    def solver_seconds(self) -> float:
        return self._state._solver_seconds

    def pause(self) -> None:
        """Make the loop return to Python after this step. Safe from any thread."""
        self._state._signals[PAUSE] = 1

    def resume(self) -> None:
        self._state._signals[PAUSE] = 0

    def abandon(self) -> None:
        """Pause, and tell long hooks that the run is over. Safe from any thread."""
        self._state._signals[:] = 1

    @property
    def has_unchecked_best(self) -> bool:
        return self._state._has_unchecked_best

    @property
    def is_check_due(self) -> bool:
        return self._state._is_check_due()

    def check_at_once_below(self, objective: float) -> None:
        self._state._good_enough = objective

    def never_pause_for_checks(self) -> None:
        self._state._next_check = NEVER

    def note_check(self, effort: int, is_eager: bool) -> None:
        """The search has to make up for each check with this much effort.

        The first checks come on credit. Unless `is_eager`, each waits for the effort to double.
        """
        state = self._state
        state._has_unchecked_best = False
        state._unchecked_gains.fill(0)
        self._owed_effort += effort
        wait = 0 if is_eager else min(state.effort, effort)
        state._next_check = max(self._owed_effort, state.effort + wait)

    @property
    def has_exact_sums(self) -> bool:
        return self._state._is_exact

    def distrust_sums(self) -> None:
        """From now on, recompute the sums before any point becomes the best."""
        self._state._distrusts_sums = True
        self._state._period = 1

    def trust_sums(self) -> None:
        self._state._distrusts_sums = False

    def recompute_soon(self) -> None:
        self._state._changes_since_recompute = self._state._period

    @property
    def rule_makers(self) -> set[str]:
        """The plugins whose `adaptive_rule` hook has replaced a rule."""
        return self._state._rule_makers

    @property
    def best_step(self) -> int:
        return self._state._best_step

    @property
    def best_effort(self) -> int:
        return self._state._best_effort

    @property
    def best_owner(self) -> int:
        """The plugin whose move reached the best point, or -1."""
        return self._state._best_owner

    @property
    def leader(self) -> int:
        """The strategy that found the best point, or -1."""
        return self._state._leader

    def take_proof(self) -> tuple[float, str] | None:
        """The bound and the solver of a call of `state.prove` since the last time."""
        solver, self._state._prover = self._state._prover, ""
        return (self._state._proved_bound, solver) if solver else None

    @property
    def least_violation(self) -> float:
        return self._state._least_violation

    def replace_best(self, values: np.ndarray, objective: float, leader: int = -1) -> None:
        """Take another thread's best point, or withdraw a false one."""
        self._state._has_unchecked_best = False
        self._state._unchecked_gains.fill(0)
        self._state._replace_best(values, objective)
        if leader >= 0:
            self._state._credit(leader)

    def pooled_since(self, arrival: int) -> list[Pooled]:
        """Copies of the points that the pool took later, best first."""
        pool = self._state.pool
        return [
            (pool.value(rank).copy(), pool.objective[rank], pool.violation[rank])
            for rank in range(pool.size)
            if pool.arrival[rank] > arrival
        ]

    def last_pool(self) -> list[Pooled]:
        """The whole pool of a search that has ended, with the best point of its last period."""
        self._state._end_period()
        return self.pooled_since(0)

    def add_to_pool(self, point: Pooled) -> None:
        self._state.pool._add(*point)

    @property
    def entered_at(self) -> np.ndarray:
        return self._state._hooks[:, ENTERED_AT]

    def unfinished_calls(self) -> list[tuple[int, int]]:
        """The effort at the start and the slot of each, in order. Safe from any thread."""
        return sorted((began, slot) for slot, began in enumerate(self.entered_at.tolist()) if began)

    @property
    def batch_progress(self) -> int:
        """It changes whenever a hook that works through a batch returns. Safe from any thread."""
        return int(self._state._batch_progress[0])

    def forget_unfinished_calls(self) -> None:
        self.entered_at.fill(0)

    def move_counts(self, plugin: int) -> dict[str, int]:
        return dict(zip(MOVE_COUNTS, self._state._counts[plugin].tolist(), strict=True))

    def drain_trace(self) -> Iterator[Step]:
        return self._state._trace.drain()
