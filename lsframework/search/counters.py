"""The numbers that plugins publish."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

import numpy as np

from lsframework.composition.diagnosis import place_of, plugin_error
from lsframework.composition.kinds import Plugin


def published_counters(name: str, plugin: Plugin) -> dict[str, float]:
    names = type(plugin).published
    if not isinstance(names, tuple | list | set):
        # Older than the counters, a plugin may use this name for something else.
        names = [names] if isinstance(names, str) and names.isidentifier() else []
    counters = {}
    for counter in names:
        value = getattr(plugin, counter, None)
        if not isinstance(value, Real):
            raise plugin_error(
                f"Plugin '{name}' publishes '{counter}', but has set no such number on self.",
                place_of(type(plugin)),
            )
        counters[counter] = np.asarray(value).item()
    return counters


def summed_counters(plugins: Iterable[tuple[str, Plugin]]) -> dict[str, dict[str, float]]:
    totals: dict[str, dict[str, float]] = {}
    for name, plugin in plugins:
        for counter, value in published_counters(name, plugin).items():
            total = totals.setdefault(name, {})
            total[counter] = total.get(counter, 0) + value
    return totals
