"""What a call of a `@plain_python` function costs, alone and as a share of a run.

    python benchmarks/plain_python.py

Runs with and without the calls make the same steps. They take turns and are timed by the
processor's clock, as other load would otherwise decide the result. The targets are at most 20 µs a
call, and at least 90% of the speed.
"""

from __future__ import annotations

import statistics
import time

import numpy as np
from numpy.typing import NDArray

import lsframework
from lsframework import generators
from lsframework.composition.config import compose
from lsframework.plugin import State, Weighting, hookimpl, plain_python
from lsframework.running.run import Observer, Run
from lsframework.solving import solve_configured

CALLS = ("a method", "a helper with an array in and out", "a method that calls state.score back")
N_CALLS = 50_000
ROUNDS = 7


@plain_python
def same(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values


class Caller(Weighting):
    """Makes `burst` calls of one kind at the first move, and again after every `period` moves."""

    kind: int = 0
    period: int = 10**9
    burst: int = 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.countdown = 1
        self.values = np.zeros(100)

    @hookimpl
    def update_weights(self, state: State) -> None:
        pass

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        self.countdown -= 1
        if self.countdown == 0:
            self.countdown = self.period
            effort = state.effort
            for _ in range(self.burst):
                if self.kind == 0:
                    self.look(state, move)
                elif self.kind == 1:
                    same(self.values)
                else:
                    self.ask(state, move)
            # The calls' effort would change whose turn it is, and so the steps.
            state.effort = effort

    @plain_python
    def look(self, state: State, move: int) -> float:
        return state.objective + self.countdown

    @plain_python
    def ask(self, state: State, move: int) -> float:
        return state.score(move)


class Stopwatch(Observer):
    def started(self, run: Run) -> None:
        self.n_plugins = len(run.config.plugins)
        self.seconds = -time.process_time()

    def finished(self, run: Run) -> None:
        self.seconds += time.process_time()


def timed(problem: lsframework.Problem, preset: list[str], steps: int, caller: Caller) -> Stopwatch:
    watch = Stopwatch()
    config = compose(preset, {"max_steps": steps, "time_limit": None}, [caller])
    solve_configured(problem, config, None, [watch])
    return watch


def main() -> None:
    problem = generators.quadratic_knapsack(100)
    for kind, label in enumerate(CALLS):
        bursts = [Caller(kind=kind, burst=burst) for burst in (N_CALLS, 0)]
        pairs = [[timed(problem, ["preset=best"], 999, c) for c in bursts] for _ in range(ROUNDS)]
        seconds = statistics.median(busy.seconds - idle.seconds for busy, idle in pairs)
        print(f"{label:38} {1e6 * seconds / N_CALLS:5.1f} µs, {pairs[0][0].n_plugins} plugins")
    problem = generators.max_cut(1000)
    callers = [Caller(period=50_000, burst=burst) for burst in (1, 0)]
    pairs = [[timed(problem, [], 2_000_000, c) for c in callers] for _ in range(ROUNDS)]
    share = statistics.median(idle.seconds / busy.seconds for busy, idle in pairs)
    print(f"speed with a call in 50,000 steps      {share:6.1%}")


if __name__ == "__main__":
    main()
