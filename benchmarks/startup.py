"""Seconds from the command to its end, for one step on the example: first ever, and later.

python benchmarks/startup.py
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

RUNS: tuple[tuple[str, list[str]], ...] = (
    ("first run ever", []),
    ("second run", []),
    ("a new combination of compiled plugins", ["operators=no_exp", "tabu=off", "weighting=none"]),
    ("a built-in that has not run before", ["weighting=paws"]),
    ("first run of preset=best", ["preset=best"]),
    ("second run of preset=best", ["preset=best"]),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label, overrides in RUNS:
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "lsframework", "max_steps=1", *overrides],
                env=os.environ | {"LSFRAMEWORK_CACHE": cache},
                capture_output=True,
            )
            print(f"{label:40} {time.perf_counter() - start:6.2f} s", flush=True)


if __name__ == "__main__":
    main()
