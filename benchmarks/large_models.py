"""preset=best beside the default on a large cut, and its memory on a large covering model.

python benchmarks/large_models.py
"""

from __future__ import annotations

import numpy as np
from reading import peak_gigabytes
from scipy import sparse

import lsframework
from lsframework import Problem, generators


def covering(size: int) -> Problem:
    """As many rows as binaries, with ten in each row."""
    random = np.random.default_rng(1)
    weights, columns = random.integers(1, 10, 10 * size), random.integers(0, size, 10 * size)
    rows = sparse.csr_array((weights, columns, np.arange(0, 10 * size + 1, 10)), (size, size))
    return Problem(c=random.integers(1, 100, size), bounds=(0, 1), constraints=(rows, 8, np.inf))


def main() -> None:
    cut = generators.max_cut(300_000)
    for name, overrides in ("default", []), ("best", ["preset=best"]):
        print(f"cut after 3 s, {name}: {lsframework.solve(cut, overrides, time_limit=3).objective}")
    result = lsframework.solve(covering(1_000_000), ["preset=best"], time_limit=45)
    first = f"after {result.history[0].seconds:.0f} s" if result.history else "not found"
    print(f"covering: first solution {first}, {peak_gigabytes():.1f} GB at the peak")


if __name__ == "__main__":
    main()
