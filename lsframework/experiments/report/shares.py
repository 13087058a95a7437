"""Each plugin's share of a run's time, effort and gain. As shares, those of instances compare."""

from __future__ import annotations

import bisect
import statistics
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any

from lsframework.experiments.store import Outcome

#: Stands for what no plugin accounts for: applying moves and checking solutions.
LOOP = "search loop"
#: Where each phase but the first begins, as a share of what its run spent.
PHASE_STARTS = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
PHASES = range(len(PHASE_STARTS) + 1)
#: By plugin. Empty if there was nothing to share.
Shares = dict[str, float]


class Ledger:
    """The accounts of one config's runs. A `figure` is `seconds`, `effort` or `gain`."""

    def __init__(self, outcomes: list[Outcome], threads: int, is_timed: bool) -> None:
        self.outcomes, self._threads = outcomes, threads
        #: The figure that divides a run into phases, and orders the plugins.
        self.cost = "seconds" if is_timed else "effort"
        #: Each plugin's, from the runs in which it took part.
        self.accounts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for outcome in outcomes:
            for name, account in outcome.plugins.items():
                if account["took_part"]:
                    self.accounts[name].append(account)

    def whole(self, figure: str) -> Shares:
        return mean_shares(_shares(self._amounts(vars(each), figure)) for each in self.outcomes)

    def late_gain(self) -> Shares:
        return mean_shares(self.in_phases("gain", PHASES[1:]))

    def in_phases(self, figure: str, phases: Container[int]) -> list[Shares]:
        """For each run.

        What lies between two checkpoints goes whole to the phase in which it began. Interpolating
        would carry the first gains, which dwarf the others, into later phases.
        """
        runs = []
        for outcome in self.outcomes:
            starts = [share * (getattr(outcome, self.cost) or 0) for share in PHASE_STARTS]
            began, before, total = 0.0, Shares(), defaultdict[str, float](float)
            for checkpoint in outcome.timeline:
                amounts = self._amounts(checkpoint, figure)
                for name in amounts if bisect.bisect_left(starts, began) in phases else ():
                    total[name] += max(0, amounts[name] - before.get(name, 0))
                began, before = checkpoint[self.cost], amounts
            runs.append(_shares(total))
        return runs

    def of_turns(self, figure: str) -> Shares:
        """Of the strategies, with the plugins that they call."""
        return mean_shares(
            {name: each.get(f"turn_{figure}", 0) / whole for name, each in outcome.plugins.items()}
            for outcome in self.outcomes
            if (whole := sum(self._amounts(vars(outcome), figure).values()))
        )

    def _amounts(self, totals: dict[str, Any], figure: str) -> dict[str, float]:
        """From the totals of an outcome or of a checkpoint."""
        amounts = {name: account[figure] for name, account in totals["plugins"].items()}
        whole = (totals.get(figure) or 0) * (self._threads if figure == "seconds" else 1)
        return amounts | {LOOP: max(0, whole - sum(amounts.values()))}


def mean_shares(runs: Iterable[Shares]) -> Shares:
    """Over the runs that had anything to share."""
    runs = [run for run in runs if run]
    names = dict.fromkeys(name for run in runs for name in run)
    return {name: statistics.fmean(run.get(name, 0) for run in runs) for name in names}


def _shares(amounts: dict[str, float]) -> Shares:
    whole = sum(amounts.values())
    return {name: amount / whole for name, amount in amounts.items()} if whole else {}
