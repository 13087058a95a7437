"""How a candidate's runs compare with the baseline's. Nothing here depends on other candidates.

A value that is ahead of the baseline's by d scores 1/2 + d / (2 (s + |d|)), where the scale s is
the range of the baseline's own values on that instance, over its seeds and the checkpoints.
"""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from lsframework.experiments.measures import beats
from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Job
from lsframework.experiments.tuning.race import has_lost_all

TIE = 0.5
#: Shares of the budget at which runs are compared, and their weights. The last is the run's end.
_CHECKPOINTS = {1 / 8: 1 / 6, 1 / 4: 1 / 6, 1 / 2: 1 / 6, math.inf: 1 / 2}
# The least scale, as a share of the objective, where the baseline's values hardly differ.
_LEAST_SCALE = 1e-3
_CLEARLY_WORSE = 0.35


@dataclass
class Comparison:
    baseline: list[tuple[Job, Outcome]]
    candidate: list[tuple[Job, Outcome]] = field(default_factory=list)

    @cached_property
    def _baseline_values(self) -> dict[str, dict[int, list[float]]]:
        values: dict[str, dict[int, list[float]]] = defaultdict(dict)
        for job, outcome in self.baseline:
            values[job.instance.name][job.seed] = _values(job, outcome)
        return values

    def run_score(self, job: Job, outcome: Outcome) -> float:
        """Against each of the baseline's seeds, since a changed search shares no luck with one."""
        rivals = self._baseline_values[job.instance.name].values()
        found = [value for values in rivals for value in values if value < math.inf] or [0.0]
        scale = max(max(found) - min(found), _LEAST_SCALE * (abs(min(found)) or 1))
        return statistics.fmean(
            sum(
                weight * _lead_score(own, theirs, scale)
                for weight, own, theirs in zip(_CHECKPOINTS.values(), _values(job, outcome), values)
            )
            for values in rivals
        )

    @property
    def scores(self) -> list[float]:
        return [self.run_score(*run) for run in self.candidate]

    @property
    def final_values(self) -> list[tuple[float, float]]:
        """For each run of the candidate, its value and that of the baseline with the same seed."""
        return [
            (_values(job, outcome)[-1], self._baseline_values[job.instance.name][job.seed][-1])
            for job, outcome in self.candidate
        ]

    @property
    def is_clearly_worse(self) -> bool:
        losses = [beats(theirs, own) for own, theirs in self.final_values]
        return has_lost_all(losses) and statistics.fmean(self.scores) < _CLEARLY_WORSE


def _lead_score(own: float, theirs: float, scale: float) -> float:
    if own == theirs:
        return TIE
    lead = theirs - own
    return float(lead > 0) if math.isinf(lead) else TIE + TIE * lead / (scale + abs(lead))


def _values(job: Job, outcome: Outcome) -> list[float]:
    """The best objective at each checkpoint, turned to be minimised. Infinite means none."""
    budgets, sign = job.contender.budgets, -1 if outcome.model.get("sense") == "max" else 1
    if "max_effort" in budgets:
        shares = [effort / max(budgets["max_effort"], 1) for effort in outcome.history_efforts]
    elif "max_steps" in budgets:
        shares = [step / max(budgets["max_steps"], 1) for step in outcome.history_steps]
    else:
        shares = [seconds / (job.time_limit or 1) for seconds, _ in outcome.history]
    found = [(share, sign * value) for share, (_, value) in zip(shares, outcome.history)]
    return [
        min((value for share, value in found if share <= checkpoint), default=math.inf)
        for checkpoint in _CHECKPOINTS
    ]
