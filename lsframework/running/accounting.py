"""The plugins' accounts of a whole run: summed over its searches, over time, and what they show."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from lsframework.composition.config import Config
from lsframework.running.presolving import Presolved
from lsframework.running.result import Result
from lsframework.running.run import Observer, Run
from lsframework.search.engine import Search

_FIGURES = {"calls": 0, "seconds": 0.0, "effort": 0, "gain": 0.0}
_FIRST_CHECKPOINT_SECONDS, _CHECKPOINT_GROWTH = 0.02, 2
# A unit of effort should take a nanosecond or two. A plugin counts too little if it takes this many
# seconds for one, and this multiple of what the rest of the run takes.
_SLOW_UNIT_SECONDS, _SLOW_UNIT_FACTOR = 15e-9, 5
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


class Timeline(Observer):
    """Notes the accounts whenever the run's time has doubled, and at its end."""

    def __init__(self) -> None:
        self.checkpoints: list[dict[str, Any]] = []
        self._next_seconds = _FIRST_CHECKPOINT_SECONDS

    def ticked(self, run: Run) -> None:
        if run.seconds >= self._next_seconds and not run.stop_reason:
            self._next_seconds = _CHECKPOINT_GROWTH * run.seconds
            self.finished(run)

    def finished(self, run: Run) -> None:
        accounts = summed_accounts(run.config, run.formulations, run.all_searches)
        plugins = {
            name: {key: account[key] for key in ("seconds", "effort", "gain")}
            for name, account in accounts.items()
            if account["calls"]
        }
        self.checkpoints.append({"seconds": run.seconds, "effort": run.effort, "plugins": plugins})


def never_called(result: Result) -> list[str]:
    """The plugins that were set up for a search, which then had no use for them."""
    accounts = result.plugins if result.steps else {}
    return [name for name, each in accounts.items() if each["took_part"] and not each["calls"]]


def warn_of_accounts(result: Result, config: Config) -> None:
    """Warn of the user's own plugins that had no effect, or whose effort hides their time."""
    for name in never_called(result):
        if name in config.outside_names:
            text = f"Plugin '{name}' was never called in this run, so it had no effect."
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
        is_slow = unit * (result.processor_share or 1) > _SLOW_UNIT_SECONDS
        if is_slow and unit > _SLOW_UNIT_FACTOR * unit_of_rest:
            warnings.warn(
                f"Plugin '{name}' took {seconds / all_seconds:.0%} of the time, mostly in "
                f"{max(hooks, key=hooks.__getitem__)}, and {unit * 1e9:,.0f} ns for each unit of "
                "effort, where 1 or 2 are usual. So max_effort and the schedule undercharge it. "
                "Count the work of its helpers and libraries with `state.effort += ...`.",
                stacklevel=4,
            )
