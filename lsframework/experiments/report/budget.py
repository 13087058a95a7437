"""What limited the runs: seconds, effort or steps. Curves and times are measured in it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from lsframework.experiments.store import Outcome

Unit = Literal["seconds", "effort", "steps"]
# Effort and steps have no noise, but ratios and logarithmic axes need more than zero.
_LEAST_SHARE = 1e-4
# From here on, a number is written with an exponent.
_LONG = 1e4


@dataclass(frozen=True)
class Budget:
    #: Also the name of the field of an `Outcome` that says how much its run spent.
    unit: Unit
    size: float
    #: False if the runs did not store when, in their limit's unit, they improved.
    is_limit: bool = True

    def __str__(self) -> str:
        return self.text(self.size) if self.is_limit else "the step limit"

    def text(self, amount: float) -> str:
        if self.unit == "effort":
            return f"effort {short(amount)}"
        return f"{amount:g} s" if self.unit == "seconds" else f"{amount:,.10g} steps"

    @property
    def noun(self) -> str:
        return "time" if self.unit == "seconds" else self.unit

    def least(self, seconds: float) -> float:
        """The smallest amount to tell from zero, which on a clock is these seconds."""
        return seconds if self.unit == "seconds" else max(1.0, _LEAST_SHARE * self.size)

    def least_note(self, seconds: float) -> str:
        return f"Less than {self.text(self.least(seconds))} counts as that much."

    def spent(self, outcome: Outcome) -> list[float]:
        """At each improvement."""
        if self.unit == "seconds":
            return [seconds for seconds, _ in outcome.history]
        counts = outcome.history_efforts if self.unit == "effort" else outcome.history_steps
        # Each thread counts for itself, so a later improvement may have the lower count.
        return list(itertools.accumulate(counts, max))


def counted_budget(runs: Sequence[tuple[dict[str, Any], Outcome]]) -> Budget:
    """That of runs without a time limit, each with its config. Of unequal ones, the largest."""
    outcomes = [outcome for _, outcome in runs]
    if any(len(each.history) != len(each.history_steps) for each in outcomes):
        return Budget("seconds", max(each.seconds or 0 for each in outcomes), is_limit=False)
    reasons = {each.stop_reason for each in outcomes}
    only_steps_ended = "max_steps" in reasons and "max_effort" not in reasons
    has_effort = any(config.get("max_effort") is not None for config, _ in runs)
    unit: Unit = "effort" if has_effort and not only_steps_ended else "steps"
    sizes = (config.get(f"max_{unit}") or getattr(each, unit) or 0 for config, each in runs)
    return Budget(unit, max([1, *sizes]))


def short(number: float) -> str:
    """As it is typed in a config: 0.25, 1000, 5e7."""
    mantissa, _, exponent = f"{number:e}".partition("e")
    return f"{number:g}" if abs(number) < _LONG else f"{float(mantissa):g}e{int(exponent)}"
