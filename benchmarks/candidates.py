"""Candidates that `lsframework.experiments.score` scores in a minute, at its defaults.

    python benchmarks/candidates.py [N_CANDIDATES]

Each is examples/pair_flip.py with another constant, so each must be compiled, and is good enough to
make all its runs. The first line's time is spent once: the baseline's runs, and an empty cache.
"""

from __future__ import annotations

import itertools
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import joblib

import lsframework.experiments

SOURCE = (Path(__file__).parents[1] / "examples" / "pair_flip.py").read_text()


def scored(folder: Path, workers: int, number: int) -> str:
    path = folder / f"candidate_{number}.py"
    path.write_text(SOURCE.replace("min(self.tries,", f"min(self.tries + {number},"))
    found = lsframework.experiments.score(path, out=folder / "out", workers=workers)
    if found["status"] != "scored":
        sys.exit(found["message"])
    return f"{found['combined_score']:.3f}"


def main(n_candidates: int = 6) -> None:
    cores, numbers = joblib.cpu_count(), itertools.count()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["LSFRAMEWORK_CACHE"] = str(folder / "cache")
        start = time.perf_counter()
        scored(folder, cores, next(numbers))
        print(f"the first candidate: {time.perf_counter() - start:.1f} s", flush=True)
        for callers, workers in dict.fromkeys([(1, cores), (cores, 1)]):
            start, cpu_before = time.perf_counter(), sum(os.times()[:4])
            with ProcessPoolExecutor(callers) as pool:
                batch = itertools.islice(numbers, n_candidates)
                scores = list(pool.map(partial(scored, folder, workers), batch))
            seconds, cpu = time.perf_counter() - start, sum(os.times()[:4]) - cpu_before
            print(
                f"{callers} at a time, workers={workers}: {60 * n_candidates / seconds:.1f} a "
                f"minute, {cpu / n_candidates:.1f} s CPU each; scores {' '.join(scores)}",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
