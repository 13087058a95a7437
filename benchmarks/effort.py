"""How many nanoseconds a unit of effort takes in each built-in plugin.

    python benchmarks/effort.py DIR [DIR ...] [--seconds 1] [--every 3] [--rows rows.json]

A plugin's figure is the geometric mean over the runs in which it took enough time to be measured.
Set-up has no effort, and is left out.
"""

from __future__ import annotations

import argparse
import json
import statistics
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import lsframework

# With each, the share of `--seconds` that it gets. Together they call every built-in plugin.
CONFIGS = {
    "preset=best": 1.0,
    "": 0.2,
    "preset=released weighting=paws": 0.2,
    "preset=local neighborhoods=all": 0.1,
}
LEAST_SECONDS = 0.015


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
    parser.add_argument("--rows", type=Path, help="write each measurement to this file")
    options = parser.parse_args()
    paths = [path for folder in options.folders for path in sorted(folder.glob("*.lp*"))]
    rows = [
        (path.name, *row)
        for path in paths[:: options.every]
        for row in measurements(path, options.seconds)
    ]
    if options.rows:
        options.rows.write_text(json.dumps(rows))
    units = defaultdict(list)
    for _, name, seconds, effort in rows:
        if seconds >= LEAST_SECONDS:
            units[name].append(1e9 * seconds / effort)
    means = {name: statistics.geometric_mean(values) for name, values in units.items()}
    print("| Plugin | Runs | ns for a unit | Least | Most |\n|---|--:|--:|--:|--:|")
    for name in sorted(means, key=means.__getitem__):
        figures = (f"{each:.2f}" for each in (means[name], min(units[name]), max(units[name])))
        print(f"| `{name}` | {len(units[name])} | {' | '.join(figures)} |")
    print(f"The highest mean is {max(means.values()) / min(means.values()):.1f} times the lowest.")


if __name__ == "__main__":
    main()
