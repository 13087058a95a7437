"""Results from elsewhere, read from CSV files."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lsframework.errors import ConfigError
from lsframework.experiments.inputs.csv_rows import Columns, read_rows
from lsframework.experiments.inputs.instances import name_matcher

_COLUMNS = Columns(
    required=["instance", "solver", "time_limit", "objective"],
    optional=["seed", "seconds_to_best", "status"],
    numeric={"time_limit": float, "objective": float, "seed": int, "seconds_to_best": float},
    aliases={"name": "instance"},
)
# In another experiment's results.csv, these rows have no objective, and are no loss.
_NOT_RUN = ("skipped", "unreadable", "missing")


@dataclass(frozen=True)
class MergedResult:
    instance: str
    solver: str
    time_limit: float
    seed: int
    objective: float | None
    seconds_to_best: float | None


def read_merged(
    paths: Sequence[str],
    instances: Collection[str],
    time_limits: Collection[float | None],
    taken_names: Collection[str],
) -> list[MergedResult]:
    """The rows that are about these instances and limits."""
    results: dict[tuple[str, str, float, int], MergedResult] = {}
    match = name_matcher(instances)
    for path in paths:
        n_before = len(results)
        for place, texts, numbers in read_rows(path, _COLUMNS):
            instance, solver = match(texts["instance"]), texts.get("solver")
            if solver is None:
                raise ConfigError(f"{place}: solver is empty.")
            if solver in taken_names:
                raise ConfigError(f"{place}: solver needs a name that no config or solver has.")
            if (limit := numbers.get("time_limit")) is None:
                raise ConfigError(f"{place}: time_limit must be a number.")
            if instance is None or limit not in time_limits or texts.get("status") in _NOT_RUN:
                continue
            if (key := (instance, solver, limit, int(numbers.get("seed", 1)))) in results:
                raise ConfigError(f"{place}: a second result of {solver} on {instance}.")
            objective, seconds = numbers.get("objective"), numbers.get("seconds_to_best")
            results[key] = MergedResult(*key, objective, seconds)
        if len(results) == n_before:
            raise ConfigError(f"{path} has no row with an instance and a time_limit of this run.")
    return list(results.values())
