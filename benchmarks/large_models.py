"""preset=best beside the default on a large cut, and its first solution of huge models.

python benchmarks/large_models.py
"""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from reading import peak_gigabytes
from scipy import sparse

import lsframework
from lsframework import Problem, generators


def covering(size: int, is_mixed: bool) -> Problem:
    """As many rows as variables, with ten in each row. If mixed, every second is continuous."""
    random = np.random.default_rng(1)
    weights, columns = random.integers(1, 10, 10 * size), random.integers(0, size, 10 * size)
    rows = sparse.csr_array((weights, columns, np.arange(0, 10 * size + 1, 10)), (size, size))
    costs, is_integer = random.integers(1, 100, size), np.arange(size) % (1 + is_mixed) == 0
    return Problem(costs, bounds=(0, 1), constraints=(rows, 8, np.inf), integrality=is_integer)


def first_solution(size: int, is_mixed: bool) -> str:
    problem, start = covering(size, is_mixed), time.perf_counter()
    result = lsframework.solve(problem, ["preset=best"], time_limit=90, callback=lambda _: True)
    return (
        f"{result.history[0].objective:.0f} after {time.perf_counter() - start:.1f} s, "
        f"{result.history[0].seconds:.1f} s on the run's clock, {peak_gigabytes():.2f} GB"
    )


def main() -> None:
    cut = generators.max_cut(300_000)
    for name, overrides in ("default", []), ("best", ["preset=best"]):
        print(f"cut after 3 s, {name}: {lsframework.solve(cut, overrides, time_limit=3).objective}")
    for name, is_mixed in ("binary", False), ("mixed", True):
        # A process of its own, because peak memory never falls. The smaller model compiles.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(first_solution, 210_000, is_mixed).result()
            print(f"{name} covering:", pool.submit(first_solution, 10**6, is_mixed).result())


if __name__ == "__main__":
    main()
