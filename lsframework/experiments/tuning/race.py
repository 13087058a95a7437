"""Runs trials on more and more of the training instances, and drops the worse half each time."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from lsframework.errors import ConfigError, Error
from lsframework.experiments.execution.launching import Launcher
from lsframework.experiments.inputs.contenders import Contender, config_contender
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.measures import beats, gap
from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Plan

_FIRST_SHARE = 1 / 8
_FEWEST_INSTANCES = 2
# One of two equally good configs loses so many runs in a row at most once in 16 times.
_FEWEST_LOSSES = 4


@dataclass
class Trial:
    point: dict[str, Any]
    changes: list[str]
    contender: Contender
    #: For each instance so far, each seed's objective turned to be minimised.
    values: dict[str, list[float]] = field(default_factory=dict)
    n_failed: int = 0


def has_lost_all(losses: Sequence[bool]) -> bool:
    """Whether enough runs were made, and each was a loss."""
    return len(losses) >= _FEWEST_LOSSES and all(losses)


def stages(n_instances: int) -> Iterator[slice]:
    """The instances that each stage adds: an eighth of them, and then as many as before."""
    done, size = 0, max(_FEWEST_INSTANCES, math.ceil(_FIRST_SHARE * n_instances))
    while done < n_instances:
        yield slice(done, min(size, n_instances))
        done, size = size, 2 * size


class Race:
    """`plan` has the training instances, in the order in which a trial meets them."""

    def __init__(self, plan: Plan, launcher: Launcher, start: Contender, point: dict) -> None:
        self._plan, self._launcher = plan, launcher
        self._references: dict[str, float] = {}
        self.trials = [Trial(point, [], start)]
        outcomes = self._run(self.trials, plan.instances)
        refused = {name: o for name, o in outcomes if o.status in ("skipped", "unreadable")}
        self.instances = [each for each in plan.instances if each.name not in refused]
        if not self.instances:
            reason = next(iter(refused.values())).message
            raise ConfigError(f"'{start.name}' takes none of the training instances: {reason}")
        for name in refused:
            del self.trials[0].values[name]

    def enter(self, proposals: Sequence[tuple[dict[str, Any], list[str]]]) -> None:
        start, running = self.trials[0].contender, []
        for point, changes in proposals:
            name, overrides = f"trial {len(self.trials)}", [*start.overrides, *changes]
            contender = config_contender(name, overrides, start.config_dirs)
            running.append(Trial(point, changes, contender))
            self.trials.append(running[-1])
        for stage in stages(len(self.instances)):
            self._run(running, self.instances[stage])
            done = stage.stop
            bar = statistics.median_low(
                self.gap(trial, done) for trial in self.trials if len(trial.values) >= done
            )
            running = [trial for trial in running if self.gap(trial, done) <= bar]
            # The better half of many bad trials may still be bad.
            running = [trial for trial in running if not self._is_clearly_bad(trial)]

    def _is_clearly_bad(self, trial: Trial) -> bool:
        start = self.trials[0]
        losses = [
            beats(theirs, own)
            for name, values in trial.values.items()
            for own, theirs in zip(values, start.values[name], strict=True)
        ]
        return trial.n_failed > start.n_failed or has_lost_all(losses)

    def gap(self, trial: Trial, n_instances: int | None = None) -> float:
        """Its mean gap on the first instances, to the best value that is known by now."""
        return statistics.fmean(
            gap(value, self._references[name])
            for name, values in list(trial.values.items())[:n_instances]
            for value in values
        )

    @property
    def leader(self) -> Trial:
        """Of equals, the earliest: the start keeps its place."""
        complete = (trial for trial in self.trials if len(trial.values) == len(self.instances))
        return min(complete, key=self.gap)

    def _run(self, trials: list[Trial], instances: list[Instance]) -> list[tuple[str, Outcome]]:
        by_name = {trial.contender.name: trial for trial in trials}
        contenders = [trial.contender for trial in trials]
        jobs = dataclasses.replace(self._plan, instances=instances, contenders=contenders).jobs
        self._launcher.run_missing(jobs)
        outcomes = []
        for job in jobs:
            if (outcome := self._launcher.store.load(job)) is None:
                raise Error("A trial's runs are missing. The same command goes on from here.")
            trial, name = by_name[job.contender.name], job.instance.name
            value, known = _values(outcome, job.instance)
            if job.stop_at is not None and known < math.inf:
                value = max(value, known)
            trial.values.setdefault(name, []).append(value)
            trial.n_failed += outcome.status in ("crashed", "hung")
            self._references[name] = min(self._references.get(name, math.inf), value, known)
            outcomes.append((name, outcome))
        return outcomes


def _values(outcome: Outcome, instance: Instance) -> tuple[float, float]:
    """The objective and the best known one, turned to be minimised. Infinite means none."""
    if outcome.objective is None:
        return math.inf, math.inf
    sense = outcome.model["sense"]
    sign, is_listed = (1 if sense == "min" else -1), instance.sense in (None, sense)
    known = sign * instance.best_known if is_listed and instance.best_known is not None else None
    return sign * outcome.objective, math.inf if known is None else known
