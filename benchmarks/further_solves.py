"""The time of a further `solve()` of a small problem in one process, and of a run's first steps.

python benchmarks/further_solves.py
"""

from __future__ import annotations

import functools
import math
import statistics
import time
import timeit

import lsframework
from lsframework.generators import assignment, max_cut, quadratic_knapsack

CONFIGS: tuple[list[str], ...] = ([], ["preset=best"])
SIZES = range(5, 25)


def seconds_to_proof(side: int) -> float:
    rows = [([2, 3, 1], -math.inf, side + 0.5), ([1, -1, 2], -math.inf, 8), ([3, 1, -1], 2, 99)]
    problem = lsframework.Problem(
        [-3, -4.2, -1.5], bounds=(0, 10), constraints=rows, integrality=[1, 1, 0]
    )
    start = time.perf_counter()
    assert lsframework.solve(problem, ["preset=best"]).status == "optimal"
    return time.perf_counter() - start


def least_seconds(problem: lsframework.Problem, steps: int) -> float:
    solve = functools.partial(lsframework.solve, problem, max_steps=steps, time_limit=None)
    return min(timeit.repeat(solve, timer=time.process_time, repeat=25, number=1))


def main() -> None:
    proof = statistics.median(map(seconds_to_proof, SIZES))
    print(f"preset=best, to the proof for three variables: median {1000 * proof:.0f} ms")
    one, first, many = (least_seconds(max_cut(1000), steps) for steps in (1, 151, 200_151))
    early, late = (first - one) / 150, (many - first) / 200_000
    print(f"a step among the first 150 takes {1e6 * early:.1f} µs, {early / late:.0f} later ones")
    for overrides in CONFIGS:
        for generate in (max_cut, quadratic_knapsack, lambda size: assignment(size // 2)):
            wall, processor = [], []
            # Each problem is a new one, as in a user's loop. The first may have to compile.
            for problem in map(generate, SIZES):
                start, cpu_start = time.perf_counter(), time.process_time()
                lsframework.solve(problem, overrides, max_steps=100)
                wall.append(1000 * (time.perf_counter() - start))
                processor.append(1000 * (time.process_time() - cpu_start))
            print(
                f"{' '.join(overrides) or 'default':12} 100 steps of {problem.name:24}"
                f" median {statistics.median(wall):5.1f} ms"
                f" ({statistics.median(processor):5.1f} ms CPU)",
                flush=True,
            )


if __name__ == "__main__":
    main()
