"""The numbers that plugins publish."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from lsframework.composition.diagnosis import place_of, plugin_error
from lsframework.composition.kinds import Plugin


def published_counters(name: str, plugin: Plugin) -> dict[str, np.ndarray]:
    names = type(plugin).published
    if not isinstance(names, tuple | list | set):
        # Older than the counters, a plugin may use this name for something else.
        names = [names] if isinstance(names, str) and names.isidentifier() else []
    counters = {}
    for counter in names:
        value = getattr(plugin, counter, None)
        is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        if not (is_array or isinstance(value, Real)):
            raise plugin_error(
                f"Plugin '{name}' publishes '{counter}', but has set no such number or array of "
                "numbers on self.",
                place_of(type(plugin)),
            )
        counters[counter] = np.asarray(value)
    return counters


def summed_counters(plugins: Iterable[tuple[str, Plugin]]) -> dict[str, dict[str, Any]]:
    """Arrays become lists. Of those that differ in shape between searches, the last one counts."""
    totals: dict[str, dict[str, Any]] = {}
    for name, plugin in plugins:
        for counter, value in published_counters(name, plugin).items():
            total = totals.setdefault(name, {})
            earlier = total.get(counter, 0)
            total[counter] = (value + (earlier if np.shape(earlier) == value.shape else 0)).tolist()
    return totals
