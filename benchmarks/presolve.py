"""What each plugin of presolve=all removes from the models of a folder, and its CPU time.

python benchmarks/presolve.py DIR
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections import defaultdict
from pathlib import Path

import lsframework
from lsframework_strategies.presolve.dependents import Dependents
from lsframework_strategies.presolve.penalties import Penalties
from lsframework_strategies.presolve.tightening import Tightening


def sizes(problem: lsframework.Problem) -> str:
    products = len(problem.objective_quadratic) + len(problem.row_quadratic)
    return f"{problem.n_variables}/{problem.n_rows}/{problem.row_linear.nnz}/{products}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    seconds: dict[str, list[float]] = defaultdict(list)
    n_changed: dict[str, int] = defaultdict(int)
    paths = sorted(parser.parse_args().folder.glob("*.lp*"))
    print("Sizes are variables/rows/nonzeros/products.")
    for path in paths:
        try:
            problem = lsframework.read(path)
        except lsframework.FormatError as error:
            print(error)
            continue
        line = [path.name, sizes(problem)]
        for plugin in Penalties(), Dependents(), Tightening():
            name, start = type(plugin).__name__.lower(), time.process_time()
            reduction = plugin.presolve(problem)
            seconds[name].append(time.process_time() - start)
            if reduction:
                problem = reduction.problem
                n_changed[name] += 1
                line += [name, sizes(problem)]
        print(*line, flush=True)
    seconds["all"] = [sum(times) for times in zip(*seconds.values())]
    for name, times in seconds.items():
        changes = f"changed {n_changed[name]} of {len(times)}, " * (name != "all")
        print(f"{name}: {changes}median {statistics.median(times):.3f} s, most {max(times):.3f} s")


if __name__ == "__main__":
    main()
