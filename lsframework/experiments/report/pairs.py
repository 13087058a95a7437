"""A measure of the baseline and of each rival, paired over the instances that both ran."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lsframework.experiments.report.results import Limit, Results, Run

LEVEL = 0.05
NOISE_DIGITS = 9
#: With fewer differences than this, not even their signs could all agree beyond chance.
FEWEST_DIFFERENCES = 6


@dataclass(frozen=True)
class Pairs:
    """Means over the seeds, in the order of the instances."""

    instances: list[str]
    baseline: list[float]
    rival: list[float]

    @property
    def differences(self) -> dict[str, float]:
        """Below zero where the rival is better."""
        differences = np.round(np.subtract(self.rival, self.baseline), NOISE_DIGITS) + 0.0
        return dict(zip(self.instances, differences.tolist(), strict=True))

    @property
    def mean(self) -> float:
        return statistics.fmean(self.differences.values())

    @property
    def margin(self) -> float | None:
        """Half the width of Student's confidence interval for the mean. One pair has none."""
        from scipy import special

        if (n_pairs := len(self.instances)) < 2:
            return None
        error = statistics.stdev(self.differences.values()) / math.sqrt(n_pairs)
        return float(special.stdtrit(n_pairs - 1, 1 - LEVEL / 2)) * error


def paired(
    results: Results, measure: Callable[[Run], float | None], limit: Limit
) -> dict[str, Pairs]:
    """For each rival that has any."""

    def by_seed(instance: str, name: str) -> dict[int | None, float]:
        runs = results.counted(instance, name, limit)
        return {run.seed: value for run in runs if (value := measure(run)) is not None}

    found = {}
    for rival in results.rivals:
        rows = []
        for instance in results.instances:
            ours, theirs = (by_seed(instance, name) for name in (results.baseline, rival))
            # A study that is still running has more seeds of one than of the other.
            if shared := ours.keys() & theirs.keys():
                ours, theirs = ({seed: each[seed] for seed in shared} for each in (ours, theirs))
            if ours and theirs:
                rows.append((instance, *(statistics.fmean(e.values()) for e in (ours, theirs))))
        if rows:
            found[rival] = Pairs(*map(list, zip(*rows, strict=True)))
    return found


def most_different(rivals: dict[str, Pairs], count: int) -> list[str]:
    """So many of the rivals, in their own order."""
    sizes = {name: sum(map(abs, pairs.differences.values())) for name, pairs in rivals.items()}
    chosen = sorted(rivals, key=lambda name: -sizes[name])[:count]
    return [name for name in rivals if name in chosen]
