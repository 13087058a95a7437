"""Tells whether the machine was too busy for runs that are limited by the clock."""

from __future__ import annotations

from collections.abc import Iterable

from lsframework.experiments.store import Outcome

# An idle machine gives a search about all of a processor.
_FAIR_SHARE = 0.8
# Over less time than this, the share says more about the clocks than about the machine.
_LEAST_SECONDS = 1.0


def processor_warning(outcomes: Iterable[Outcome]) -> str | None:
    """A warning if these runs, which had a time limit, got clearly less processor than clock."""
    times = [
        (each.seconds, each.seconds * min(each.processor_share, 1))
        for each in outcomes
        if each.seconds and each.processor_share is not None
    ]
    clock, processor = sum(time[0] for time in times), sum(time[1] for time in times)
    if clock < _LEAST_SECONDS or processor >= _FAIR_SHARE * clock:
        return None
    return (
        f"{clock:,.1f} s of solving got only {processor:,.1f} s of processor time "
        f"({processor / clock:.0%}). The machine was busy, so the comparison may be unfair. "
        "Repeat it in a new `out` on an idle machine, or limit the runs by max_effort."
    )
