"""The runs that an experiment asks for, each under a key that is the hash of its identity."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from lsframework.errors import ConfigError
from lsframework.experiments.inputs import published_results
from lsframework.experiments.inputs.contenders import Contender, contenders_of
from lsframework.experiments.inputs.definition import Definition, require_known
from lsframework.experiments.inputs.environment import environment
from lsframework.experiments.inputs.instances import Instance, instances_of
from lsframework.experiments.inputs.merging import MergedResult, read_merged
from lsframework.experiments.inputs.sources import digest


@dataclass(frozen=True)
class Job:
    """One run to make."""

    instance: Instance
    contender: Contender
    seed: int
    time_limit: float | None
    #: The best known value, if the run ends on reaching it.
    stop_at: float | None
    #: The run has hung if its search takes longer than this, with the machine's load taken out.
    most_seconds: float = math.inf

    @property
    def identity(self) -> dict[str, Any]:
        return {
            "instance": self.instance.sha256 or f"unreadable {self.instance.name}",
            "seed": self.seed,
            "time_limit": self.time_limit,
            "stop_at": self.stop_at,
            **self.contender.identity,
        }

    @cached_property
    def key(self) -> str:
        return digest(self.identity)


@dataclass(frozen=True)
class Plan:
    """With the stored runs, all that a report is made from."""

    definition: Definition
    command: str
    environment: dict[str, Any]
    instances: list[Instance]
    contenders: list[Contender]
    merged: list[MergedResult]
    #: The trials that led to the last contender. `instances` are then the held-out ones.
    tuning: dict[str, Any] | None = None

    @cached_property
    def jobs(self) -> list[Job]:
        """An instance's runs follow each other, so that a worker reads it once."""
        stops = self.definition.stop_at_best_known
        return [
            Job(instance, contender, seed, limit, instance.best_known if stops else None)
            for limit in self.definition.time_limit
            for instance in self.instances
            for contender in self.contenders
            for seed in self.definition.seeds
        ]

    @cached_property
    def published(self) -> list[MergedResult]:
        if not self.definition.published:
            return []
        taken = {each.name for each in self.contenders} | {each.solver for each in self.merged}
        if twice := sorted(taken & published_results.NAMES.keys()):
            raise ConfigError(f"published=true would add a second solver named '{twice[0]}'.")
        return published_results.read(self.instances, self.definition.time_limit)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Plan:
        return cls(
            Definition(**data["definition"]),
            data["command"],
            data["environment"],
            [Instance(**fields) for fields in data["instances"]],
            [Contender(**fields) for fields in data["contenders"]],
            [MergedResult(**fields) for fields in data["merged"]],
            data.get("tuning"),
        )


def make_plan(
    definition: Definition,
    config_dirs: Sequence[str],
    out: Path,
    command: str,
    files: Mapping[str, Path] | None = None,
) -> Plan:
    contenders = contenders_of(definition, config_dirs)
    names = [contender.name for contender in contenders]
    instances = instances_of(definition, out, files)
    chosen = {instance.name for instance in instances}
    merged = read_merged(definition.merge, chosen, definition.time_limit, names)
    if definition.baseline is not None:
        require_known("baseline", definition.baseline, names)
    plan = Plan(definition, command, environment(), instances, contenders, merged)
    _ = plan.published  # Refused now, and not after the runs.
    return plan
