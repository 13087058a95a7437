"""Reading speed against SCIP's reader, and memory on a very large model.

python benchmarks/reading.py FOLDER    the five largest LP files of the folder
python benchmarks/reading.py --large   1,000,000 variables and 10,000,000 nonzeros
"""

from __future__ import annotations

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import lsframework

REPEATS = 5
VARIABLES = 1_000_000


def cpu_seconds(action: Callable[[], object]) -> float:
    """Processor time, which other work on the machine disturbs less than it does the clock."""
    start = time.process_time()
    action()
    return time.process_time() - start


def text_size(path: Path) -> int:
    data = path.read_bytes()
    return len(gzip.decompress(data) if path.suffix == ".gz" else data)


def read_with_scip(path: Path) -> float:
    """Seconds, without making and freeing the solver."""
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    return cpu_seconds(partial(model.readProblem, str(path)))


def compare_with_scip(folder: Path) -> None:
    paths = sorted([*folder.glob("*.lp"), *folder.glob("*.lp.gz")], key=text_size)[-5:]
    if not paths:
        sys.exit(f"no LP files in {folder}")
    first = cpu_seconds(partial(lsframework.read, paths[0]))
    print(f"First read, with loading or compiling the scanner: {first:.2f} s")
    print(f"{'instance':<24}{'MB':>6}{'read, s':>10}{'SCIP, s':>10}{'ratio':>8}")
    for path in reversed(paths):
        ours = min(cpu_seconds(partial(lsframework.read, path)) for _ in range(REPEATS))
        scip = min(read_with_scip(path) for _ in range(REPEATS))
        megabytes = text_size(path) / 1e6
        print(f"{path.name:<24}{megabytes:>6.1f}{ours:>10.3f}{scip:>10.3f}{ours / scip:>8.2f}")


def write_large_model(path: Path) -> None:
    """Knapsack rows and a sparse objective. Nearly all coefficients differ, the hardest case."""
    random = np.random.default_rng(1)

    def matrix(n_rows: int, per_row: int) -> sparse.coo_array:
        rows = np.repeat(np.arange(n_rows), per_row)
        columns = random.integers(VARIABLES, size=len(rows))
        values = random.uniform(1, 100, len(rows)).round(6)
        return sparse.coo_array((values, (rows, columns)), (n_rows, VARIABLES))

    problem = lsframework.Problem(
        -random.integers(1, 100, VARIABLES),
        Q=matrix(VARIABLES, 4),
        bounds=(0, 1),
        constraints=(matrix(VARIABLES // 2, 10), -np.inf, 200),
    )
    lsframework.write(problem, path)


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def read_and_search_large_model(time_limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.lp"
        # Another process writes the file, so that its memory does not count.
        writer = multiprocessing.get_context("spawn").Process(target=write_large_model, args=[path])
        writer.start()
        writer.join()
        start = time.process_time()
        problem = lsframework.read(path)
        seconds = time.process_time() - start
        print(problem)
        megabytes = path.stat().st_size / 1e6
        print(f"Read {megabytes:.0f} MB in {seconds:.1f} s; peak memory {peak_gigabytes():.2f} GB")
    print(lsframework.solve(problem, time_limit=time_limit))
    print(f"Peak memory after the search: {peak_gigabytes():.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--time-limit", type=float, default=5, help="of the search with --large")
    arguments = parser.parse_args()
    if not arguments.folder and not arguments.large:
        parser.error("give a folder or --large")
    if arguments.large:
        read_and_search_large_model(arguments.time_limit)
    if arguments.folder:
        compare_with_scip(arguments.folder)


if __name__ == "__main__":
    main()
