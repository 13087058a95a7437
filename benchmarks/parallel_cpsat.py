"""The mean gap of CP-SAT with its usual eight workers on all cores, on the listed public models.

python benchmarks/parallel_cpsat.py DIR [--seconds 10]
"""

from __future__ import annotations

import argparse
import contextlib
import math
import statistics
from pathlib import Path

import lsframework
from lsframework.experiments.inputs.instances import further_instances
from lsframework.experiments.measures import gap
from lsframework.experiments.outside import Attempt, Skipped
from lsframework.experiments.solvers.cpsat import CpSat


class ParallelCpSat(CpSat):
    _workers = 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=10.0)
    options, gaps = parser.parse_args(), []
    for name, facts in further_instances().items():
        path, best = next(options.folder.glob(f"{name}.*"), None), facts.best_known
        if path is None or best is None:
            continue
        problem = lsframework.read(path)
        attempt = Attempt(problem, options.seconds, 1, best)
        sign = 1 if problem.sense == "min" else -1
        with contextlib.suppress(Skipped):
            ParallelCpSat().solve(problem, attempt)
            value = sign * attempt.history[-1][1] if attempt.history else math.inf
            gaps.append(gap(value, sign * best))
            print(f"{name:24} {sign * value:16.8g} {gaps[-1]:7.1%}", flush=True)
    print(f"mean gap {statistics.fmean(gaps):.1%} on the {len(gaps)} models that it takes")


if __name__ == "__main__":
    main()
