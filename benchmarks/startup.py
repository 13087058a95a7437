"""Seconds from the command to its end, for one step on the example: first ever, and later.

    python benchmarks/startup.py [PYTHON...]

With the interpreters of other installations, each gets a column and a cache of its own.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS: tuple[tuple[str, list[str]], ...] = (
    ("first run ever", []),
    ("second run", []),
    ("a new combination of compiled plugins", ["operators=no_exp", "tabu=off", "weighting=none"]),
    ("a built-in that has not run before", ["weighting=paws"]),
    ("first run of preset=best", ["preset=best"]),
    ("second run of preset=best", ["preset=best"]),
    ("a strategy of 100 lines, new", ["plugins=[strategy.py]"]),
    ("the same after an edit", ["plugins=[strategy.py]"]),
)
STRATEGY = Path(__file__).with_name("edited_strategy.py").read_text()


def timed(python: str, overrides: list[str], cache: Path) -> str:
    cache.mkdir(exist_ok=True)
    start, cpu_before = time.perf_counter(), sum(os.times()[2:4])
    process = subprocess.run(
        [python, "-P", "-m", "lsframework", "max_steps=1", *overrides],
        env=os.environ | {"LSFRAMEWORK_CACHE": str(cache)},
        cwd=cache.parent,
        capture_output=True,
        text=True,
    )
    if "status" not in process.stdout:
        sys.exit(process.stderr)
    return f"{time.perf_counter() - start:6.2f} s ({sum(os.times()[2:4]) - cpu_before:5.1f} s CPU)"


def main() -> None:
    pythons = [sys.executable, *sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        for number, (label, overrides) in enumerate(RUNS):
            edited = STRATEGY.replace("TENURE = 7", f"TENURE = {number}")
            Path(folder, "strategy.py").write_text(edited)
            cells = [timed(one, overrides, Path(folder, str(n))) for n, one in enumerate(pythons)]
            print(f"{label:38}", *cells, sep="  ", flush=True)


if __name__ == "__main__":
    main()
