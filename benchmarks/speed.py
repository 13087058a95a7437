"""Steps a second: against the authors' solver or another version, as models grow, and on threads.

python benchmarks/speed.py authors INSTANCES
python benchmarks/speed.py beside INSTANCES --python OTHER_INTERPRETER
python benchmarks/speed.py scaling
python benchmarks/speed.py threads INSTANCES
"""

from __future__ import annotations

import argparse
import csv
import multiprocessing
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import sparse

import lsframework
from lsframework import Problem, Result
from lsframework.experiments.inputs.instances import known_instances

AUTHORS = Path(__file__).with_name("authors_solver.csv")
OTHER_RUN = """import sys, lsframework
result = lsframework.solve(lsframework.read(sys.argv[1]), time_limit=float(sys.argv[2]))
print(result.steps, result.search_seconds, result.objective)
"""


def rate(result: Result) -> float:
    return result.steps / result.search_seconds


def quick_files(folder: Path) -> dict[str, Path]:
    names = [name for name, facts in known_instances().items() if facts.subset == "quick"]
    return {name: next(folder.glob(f"{name}.lp*")) for name in names}


def quick_instances(folder: Path) -> Iterator[tuple[str, Problem]]:
    return ((name, lsframework.read(file)) for name, file in quick_files(folder).items())


def beside(folder: Path, seconds: float, python: str) -> None:
    """The other version searches for `seconds`, and this one then makes as many steps."""
    ratios = []
    for name, file in quick_files(folder).items():
        command = [python, "-P", "-c", OTHER_RUN, str(file), str(seconds)]
        steps, their_seconds, objective = subprocess.check_output(command, text=True).split()
        result = lsframework.solve(lsframework.read(file), max_steps=int(steps), time_limit=None)
        ratios.append(float(their_seconds) / result.search_seconds)
        remark = "" if str(result.objective) == objective else "  another objective"
        print(f"{name:24} {rate(result):12,.0f} steps/s {ratios[-1]:6.2f}x{remark}", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}x, least {min(ratios):.2f}x")


def against_authors(folder: Path, seconds: float) -> None:
    with AUTHORS.open() as file:
        theirs = {row["instance"]: float(row["steps_per_second"]) for row in csv.DictReader(file)}
    ratios, overrun = [], 0.0
    for name, problem in quick_instances(folder):
        result = lsframework.solve(problem, time_limit=seconds)
        ratios.append(rate(result) / theirs[name])
        overrun = max(overrun, result.search_seconds - seconds)
        print(f"{name:24} {rate(result):12,.0f} steps/s {ratios[-1]:8.2f}x", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}x, least {min(ratios):.2f}x")
    print(f"longest overrun of the time limit {overrun:.3f} s")


def sparse_model(kind: str, size: int) -> Problem:
    """Six products to a variable on average; the one-hot model has groups of four."""
    random = np.random.default_rng(1)
    ends = tuple(random.integers(0, size, (2, 3 * size)))
    products = sparse.coo_array((random.integers(-9, 10, 3 * size), ends), (size, size))
    if kind == "qubo":
        return Problem.qubo(products)
    groups = sparse.csr_array((np.ones(size), (np.arange(size) // 4, np.arange(size))))
    return Problem(Q=2 * products, bounds=(0, 1), constraints=(groups, 1, 1))


def measure_model(kind: str, size: int, seconds: float) -> tuple[float, float]:
    """Steps a second, and the megabytes beyond those of a tiny model."""
    lsframework.solve(sparse_model(kind, 40), max_steps=100)
    baseline = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = lsframework.solve(sparse_model(kind, size), time_limit=seconds)
    return rate(result), (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - baseline) / 1024


def measure_in_new_process(kind: str, size: int, seconds: float) -> tuple[float, float]:
    # A process of its own, because peak memory never falls.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure_model, kind, size, seconds).result()


def scaling(seconds: float) -> None:
    """Medians of three interleaved runs: on a shared machine, the large model's speed varies."""
    sizes = (10_000, 100_000)
    for kind in ("qubo", "one-hot"):
        runs = np.array(
            [[measure_in_new_process(kind, size, seconds) for size in sizes] for _ in range(3)]
        )
        medians = np.median(runs, axis=0)
        for size, (steps, megabytes) in zip(sizes, medians):
            print(f"{kind:8} {size:8,} variables {steps:10,.0f} steps/s {megabytes:6.0f} MB")
        each = ", ".join(f"{fall:.2f}" for fall in runs[:, 0, 0] / runs[:, 1, 0])
        print(f"{kind:8} falls by {medians[0, 0] / medians[1, 0]:.2f}x (single runs: {each})")


def threads(folder: Path, seconds: float) -> None:
    ratios = []
    for name, problem in quick_instances(folder):
        one, two = (
            rate(lsframework.solve(problem, ["preset=best"], time_limit=seconds, threads=count))
            for count in (1, 2)
        )
        ratios.append(two / one)
        print(f"{name:24} {ratios[-1]:.2f}x", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}x, least {min(ratios):.2f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["authors", "beside", "scaling", "threads"])
    parser.add_argument("instances", nargs="?", type=Path)
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--python", default=sys.executable)
    options = parser.parse_args()
    if options.benchmark == "scaling":
        scaling(options.seconds)
    elif options.instances is None:
        parser.error("this benchmark needs the folder of instances")
    elif options.benchmark == "beside":
        beside(options.instances, options.seconds, options.python)
    else:
        run = against_authors if options.benchmark == "authors" else threads
        run(options.instances, options.seconds)


if __name__ == "__main__":
    main()
