"""Steps a second while every step finds a better solution, against the same steps finding none.

python benchmarks/improving_steps.py
"""

from __future__ import annotations

import time

import numpy as np

import lsframework
from lsframework.composition.config import compose
from lsframework.plugin import State, Strategy, hookimpl
from lsframework.running.run import Observer, Run
from lsframework.solving import solve_configured

SIZES = (10, 30_000, 1_000_000)
STEPS = 20_000_000


class Climb(Strategy):
    """Raise one variable after another."""

    @hookimpl
    def optimize(self, state: State) -> int:
        variable = state.steps % state.n_variables
        return state.propose(variable, state.value[variable] + 1)


class Stopwatch(Observer):
    def started(self, run: Run) -> None:
        self.seconds = -time.process_time()

    def finished(self, run: Run) -> None:
        self.seconds += time.process_time()


def steps_a_second(size: int, cost: float) -> float:
    problem = lsframework.Problem(np.full(size, cost), bounds=(0, STEPS))
    # With the optimum at the start, the run would end there.
    initial, watch = np.ones(size), Stopwatch()
    config = compose([], {"max_steps": STEPS - 10, "time_limit": None}, [Climb])
    return solve_configured(problem, config, initial, [watch]).steps / watch.seconds


def main() -> None:
    for size in SIZES:
        improving, worsening = steps_a_second(size, -1), steps_a_second(size, 1)
        print(
            f"{size:9,} variables: {improving:11,.0f} improving, {worsening:11,.0f} worsening, "
            f"ratio {improving / worsening:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
