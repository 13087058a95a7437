"""Results from elsewhere, read from CSV files."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lsframework.errors import ConfigError
from lsframework.experiments.instances import number_in, read_rows

_REQUIRED = ("instance", "solver", "time_limit", "objective")
_OPTIONAL = ("seed", "seconds_to_best")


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
    for path in paths:
        n_before = len(results)
        for place, row in read_rows(path, _REQUIRED, _OPTIONAL):
            instance, solver = row["instance"], row.get("solver")
            if solver is None or solver in taken_names:
                raise ConfigError(f"{place}: solver needs a name that no config or solver has.")
            limit = number_in(row, "time_limit", place)
            seed = int(number_in(row, "seed", place)) if "seed" in row else 1
            objective, seconds = (
                number_in(row, column, place) if column in row else None
                for column in ("objective", "seconds_to_best")
            )
            if (key := (instance, solver, limit, seed)) in results:
                raise ConfigError(f"{place}: a second result of {solver} on {instance}.")
            if instance in instances and limit in time_limits:
                results[key] = MergedResult(*key, objective, seconds)
        if len(results) == n_before:
            raise ConfigError(f"{path} has no row with an instance and a time_limit of this run.")
    return list(results.values())
