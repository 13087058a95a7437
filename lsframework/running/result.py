"""What a run returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import yaml

from lsframework.model.expressions import Variable

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
StopReason = Literal[
    "time_limit",
    "max_steps",
    "max_effort",
    "max_gap",
    "stall_limit",
    "target",
    "callback",
    "interrupted",
    "proved",
    "first_solution",
]


@dataclass(frozen=True)
class Improvement:
    """A checked solution that was better than all before it."""

    objective: float
    seconds: float
    step: int
    #: The plugin whose move reached it; None for the starting point.
    operator: str | None
    #: Of the thread that found it. None in a result of release 0.2.0 or earlier.
    effort: int | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class Solution(Improvement):
    """An improvement with its values, as a callback sees it."""

    x: np.ndarray = field(repr=False)
    variable_names: Sequence[str] = field(repr=False)
    _is_integer: np.ndarray | None = field(default=None, repr=False)

    @cached_property
    def values(self) -> dict[str, Any]:
        return _by_name(self.variable_names, self.x, self._is_integer)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`optimal` and `infeasible` are reported only with a proof."""

    status: Status
    stop_reason: StopReason
    #: In the model's own sense, with its constant. None without a solution.
    objective: float | None
    #: The solution in the order of `variable_names`. None without one.
    x: np.ndarray | None
    variable_names: Sequence[str]
    steps: int
    search_seconds: float
    seconds_to_best: float | None
    history: tuple[Improvement, ...]
    #: For each operator, how many of its moves were `evaluated`, `applied` and `improved_best`.
    operators: dict[str, dict[str, int]]
    #: Without a solution: the rows violated at the closest point, and by how much.
    violated_rows: dict[str, float]
    #: Why the model is infeasible, or which outside solver proved the optimum.
    proof: str | None
    config: dict[str, Any]
    #: The same counts for the moves that each strategy offered itself.
    strategies: dict[str, dict[str, int]] = field(default_factory=dict)
    #: For each plugin, the numbers and the lists of numbers that it publishes.
    counters: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: For each plugin that took the place of others, their names.
    replaced: dict[str, list[str]] = field(default_factory=dict)
    _is_integer: np.ndarray | None = None
    #: For each plugin, its `calls`, `seconds`, `effort` and `gain`. docs/accounts.md has the rules.
    plugins: dict[str, dict[str, Any]] = field(default_factory=dict)
    #: Those seconds, efforts and gains as they stood whenever the run's effort had doubled.
    timeline: list[dict[str, Any]] = field(default_factory=list)
    #: Like `steps`, the sum over the threads.
    effort: int = 0
    #: The processor time that the searches got, as a share of their time on the clock.
    processor_share: float | None = None
    #: No solution has a better objective. None where none is known.
    bound: float | None = None
    #: The best distinct solutions, as many as `n_solutions` asks for, with the best first.
    solutions: tuple[Solution, ...] = ()

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """An older release had fewer fields."""
        for each in self.__dataclass_fields__.values():
            if callable(each.default_factory):
                vars(self)[each.name] = each.default_factory()
        vars(self).update(fields)

    @cached_property
    def values(self) -> dict[str, Any]:
        """The solution by name, as `int` or, if continuous, `float`. Empty without a solution."""
        return {} if self.x is None else _by_name(self.variable_names, self.x, self._is_integer)

    def to_dict(self) -> dict[str, Any]:
        """All but the values, ready for JSON."""
        left_out = ("x", "variable_names", "solutions", "_is_integer")
        fields = [name for name in self.__dataclass_fields__ if name not in left_out]
        return {name: getattr(self, name) for name in fields} | {
            "history": [asdict(improvement) for improvement in self.history],
            "gap": self.gap,
            "solutions": [solution.objective for solution in self.solutions],
        }

    def __repr__(self) -> str:
        found = "" if self.objective is None else f", objective={self.objective:.12g}"
        if self.status == "feasible" and self.gap is not None:
            found += f", gap={self.gap:.3g}"
        if self.violated_rows:
            found = f", violated_rows={len(self.violated_rows)}"
        return (
            f"Result(status={self.status!r}{found}, steps={self.steps}, "
            f"search_seconds={self.search_seconds:.3f}, stop_reason={self.stop_reason!r})"
        )


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective − bound| / |objective|, where that is defined."""
    if objective is None or bound is None or objective == 0 != bound:
        return None
    return abs(objective - bound) / abs(objective) if objective != bound else 0.0


class _Values(dict[str, Any]):
    """Values by name, for which a variable stands as well as its name does."""

    def __missing__(self, key: object) -> Any:
        if isinstance(key, Variable):
            return self[key.name]
        raise KeyError(key)

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key.name if isinstance(key, Variable) else key)

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


# PyYAML writes no subclass of dict as a plain mapping unless it is told to.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(_Values, _dumper.represent_dict)


def _by_name(names: Sequence[str], x: np.ndarray, is_integer: np.ndarray | None) -> dict[str, Any]:
    kinds = [True] * len(x) if is_integer is None else is_integer.tolist()
    values = (int(value) if is_whole else value for value, is_whole in zip(x.tolist(), kinds))
    return _Values(zip(names, values, strict=True))
