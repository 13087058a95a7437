"""Milliseconds for a further `solve()` of a small problem in one process, with 100 steps.

python benchmarks/further_solves.py
"""

from __future__ import annotations

import statistics
import time

import lsframework
from lsframework.generators import assignment, max_cut, quadratic_knapsack

CONFIGS: tuple[list[str], ...] = ([], ["preset=best"])
SIZES = range(5, 25)


def main() -> None:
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
                f"{' '.join(overrides) or 'default':12} {problem.name:24}"
                f" median {statistics.median(wall):5.1f} ms"
                f" ({statistics.median(processor):5.1f} ms CPU)",
                flush=True,
            )


if __name__ == "__main__":
    main()
