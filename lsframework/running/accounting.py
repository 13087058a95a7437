"""The plugins' accounts of a whole run: summed over its searches, over time, and what they show."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from lsframework.composition.config import Config
from lsframework.running.presolving import Presolved
from lsframework.running.result import Result
from lsframework.search.engine import Search

_FIGURES = {"calls": 0, "seconds": 0.0, "effort": 0, "gain": 0.0}
# A plugin counts too little if a unit of its effort takes this multiple of the rest of the run's.
# That limit is kept within these seconds, since the rest can be too short to measure.
_SLOW_UNIT_FACTOR, _SLOW_UNIT_SECONDS = 5, (15e-9, 100e-9)
# Less than this time, or this share of the run, is too little to judge it by.
_LEAST_SECONDS, _LEAST_SHARE = 0.1, 0.2


def summed_accounts(
    config: Config, formulations: Iterable[Presolved], searches: Iterable[Search]
) -> dict[str, dict[str, Any]]:
    """An account for each plugin of the config, and for each stand-in that took over."""
    totals = {plugin.name: {"kind": plugin.group, **_FIGURES} for plugin, _ in config.plugins}
    for presolved in formulations:
        for name, seconds in presolved.seconds.items():
            _add(totals[name], {"calls": 1, "seconds": seconds})
            _add(totals[name], {"hook_seconds": {"presolve": seconds}})
    for search in searches:
        for number, (name, plugin) in enumerate(search.plugins):
            total = totals.setdefault(name, {"kind": plugin.group, **_FIGURES})
            _add(total, search.accounts.of(number, name, plugin))
    return {name: total | {"took_part": "hook_seconds" in total} for name, total in totals.items()}


def _add(total: dict[str, Any], figures: dict[str, Any]) -> None:
    for key, figure in figures.items():
        if isinstance(figure, dict):
            _add(total.setdefault(key, {}), figure)
        else:
            total[key] = total.get(key, 0) + figure


def checkpoint(accounts: dict[str, dict[str, Any]], seconds: float, effort: int) -> dict[str, Any]:
    """An entry of `Result.timeline`."""
    plugins = {
        name: {key: account[key] for key in ("seconds", "effort", "gain")}
        for name, account in accounts.items()
        if account["calls"] or account["effort"]
    }
    return {"seconds": seconds, "effort": effort, "plugins": plugins}


def never_called(result: Result) -> list[str]:
    """The plugins that were set up for a search, which then had no use for them."""
    accounts = result.plugins if result.steps else {}
    return [name for name, each in accounts.items() if each["took_part"] and not each["calls"]]


def warn_of_accounts(result: Result, config: Config) -> None:
    """Warn of the user's own plugins that were never called, or whose effort hides their time."""
    for name in never_called(result):
        if name in config.outside_names:
            text = f"Plugin '{name}' was never called in this run: no strategy used its hooks."
            warnings.warn(text, stacklevel=4)
    settings = config.settings
    all_seconds = result.search_seconds * settings.threads
    for name in config.outside_names if settings.jit and not settings.debug else ():
        account = result.plugins[name]
        hooks = {h: s for h, s in account.get("hook_seconds", {}).items() if h != "setup"}
        seconds, effort = sum(hooks.values()), account["effort"]
        if not effort or seconds < max(_LEAST_SECONDS, _LEAST_SHARE * all_seconds):
            continue
        unit = seconds / effort
        unit_of_rest = (all_seconds - account["seconds"]) / max(result.effort - effort, 1)
        if unit > np.clip(_SLOW_UNIT_FACTOR * unit_of_rest, *_SLOW_UNIT_SECONDS):
            warnings.warn(
                f"Plugin '{name}' took {seconds / all_seconds:.0%} of the time, mostly in "
                f"{max(hooks, key=hooks.__getitem__)}, and {unit * 1e9:,.0f} ns for each unit of "
                "effort, where about 2 are usual. So max_effort and the schedule undercharge it. "
                "Count the work of its helpers and libraries with `state.effort += ...`.",
                stacklevel=4,
            )
