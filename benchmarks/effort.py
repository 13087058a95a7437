"""How many nanoseconds a unit of effort takes in each built-in plugin.

    python benchmarks/effort.py DIR [DIR ...] [--seconds 1] [--every 3]

A plugin's figure is its seconds over its effort, both summed over all runs.
Set-up has no effort, and is left out.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import lsframework

# With each, the share of `--seconds` that it gets.
CONFIGS = {
    "preset=best": 1.0,
    "": 0.2,
    "preset=released weighting=paws": 0.2,
    "preset=local neighborhoods=all": 0.1,
}
# Less time holds too few samples of the clock.
LEAST_SECONDS = 0.2


def measurements(path: Path, seconds: float) -> Iterator[tuple[str, float, int]]:
    """A plugin, its seconds and its effort, for each run of this model."""
    problem = lsframework.read(path)
    for overrides, share in CONFIGS.items():
        result = lsframework.solve(problem, overrides.split(), time_limit=share * seconds)
        for name, account in result.plugins.items():
            spent = account["seconds"] - account.get("hook_seconds", {}).get("setup", 0)
            if account["effort"]:
                yield name, spent * (result.processor_share or 1), account["effort"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--every", type=int, default=1, help="take only every so many models")
    options = parser.parse_args()
    paths = [path for folder in options.folders for path in sorted(folder.glob("*.lp*"))]
    runs = defaultdict(list)
    for path in paths[:: options.every]:
        for name, seconds, effort in measurements(path, options.seconds):
            runs[name].append((seconds, effort))
    totals = {name: np.sum(each, axis=0) for name, each in runs.items()}
    units = {name: 1e9 * s / effort for name, (s, effort) in totals.items() if s >= LEAST_SECONDS}
    print("| Plugin | Seconds | ns for a unit | In single runs |\n|---|--:|--:|--:|")
    for name in sorted(units, key=units.__getitem__):
        single = [1e9 * s / effort for s, effort in runs[name] if s >= LEAST_SECONDS]
        spread = f"{min(single):.1f} to {max(single):.1f}" if single else ""
        print(f"| `{name}` | {totals[name][0]:.1f} | {units[name]:.2f} | {spread} |")
    print(f"The highest is {max(units.values()) / min(units.values()):.1f} times the lowest.")
    print("Too little time to measure:", ", ".join(sorted(totals.keys() - units.keys())))


if __name__ == "__main__":
    main()
