"""Prints a digest of the steps on each instance, to compare two versions of the code with diff.

python benchmarks/same_steps.py FILE... --overrides preset=best
"""

from __future__ import annotations

import argparse
import hashlib
import sys
import tempfile
from pathlib import Path

import lsframework


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--overrides", nargs="*", default=[])
    parser.add_argument("--steps", type=int, default=20_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.csv")
        for file in options.files:
            result = lsframework.solve(
                lsframework.read(file),
                options.overrides,
                max_steps=options.steps,
                time_limit=None,
                trace=trace,
            )
            digest = hashlib.sha256(trace.read_bytes()).hexdigest()[:16]
            print(file.name, result.steps, result.objective, digest)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
