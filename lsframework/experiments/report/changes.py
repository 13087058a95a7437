"""Which plugins set a config apart from the baseline, and whether they were ever called."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from typing import Any

from lsframework.composition.registry import GROUP_HOOKS
from lsframework.experiments.report.results import Results
from lsframework.experiments.store import Outcome, Store

FLAG = " (change never called)"
# A plugin whose listeners take more than this share of the effort slows the search down.
_IDLE_SHARE = 0.05


def config_sections(config: dict[str, Any]) -> dict[tuple[str, str], dict[str, Any]]:
    """The plugins of a resolved config, by member and group. Its own have the member ""."""
    sections = {("", group): config[group] for group in GROUP_HOOKS if config.get(group)}
    for member, own in config.get("members", {}).items():
        sections |= {(member, group): section for group, section in own.items()}
    return sections


def changed_plugins(results: Results, rival: str) -> list[str]:
    """Those that only it or the baseline has, or that have other parameters or other code."""
    if not results.kinds[rival] == results.kinds[results.baseline] == "config":
        return []
    ours, theirs = (_plugins(results.identities[name]) for name in (results.baseline, rival))
    return [name for name in theirs | ours if ours.get(name) != theirs.get(name)]


def _plugins(identity: dict[str, Any]) -> dict[str, Any]:
    """Each plugin's parameters and code, under the name of its account."""
    parameters = {
        f"{member}." * bool(member) + name: own
        for (member, _), section in config_sections(identity["config"]).items()
        for name, own in section.items()
    }
    code = identity.get("plugins", {})
    return identity.get("stand_ins", {}) | {name: [code[name], parameters[name]] for name in code}


def is_inert(results: Results, rival: str) -> bool:
    """Whether all that sets it apart from the baseline are plugins that no run called."""
    changed, pair = changed_plugins(results, rival), (results.baseline, rival)
    if not changed or _rest(results, pair[0], changed) != _rest(results, pair[1], changed):
        return False
    runs = [run for run in results.runs if run.contender in pair and results.counts(run)]
    # A run without accounts, such as one that crashed, may have called them.
    return {run.contender for run in runs} == set(pair) and all(
        run.outcome.plugins and all(_is_idle(run.outcome, name) for name in changed) for run in runs
    )


def _is_idle(outcome: Outcome, plugin: str) -> bool:
    account = outcome.plugins.get(plugin, {"calls": 0, "effort": 0})
    return not account["calls"] and account["effort"] <= _IDLE_SHARE * (outcome.effort or 0)


def _rest(results: Results, name: str, changed: list[str]) -> tuple[Any, ...]:
    """The settings, the order of the other plugins, and the groups that members keep apart."""
    identity = results.identities[name]
    config = identity["config"]
    return (
        {key: value for key, value in config.items() if key not in (*GROUP_HOOKS, "members")},
        [plugin for plugin in identity["plugins"] if plugin not in changed],
        {member: set(own) for member, own in config.get("members", {}).items()},
    )


def flagged(results: Results, store: Store) -> Results:
    """With a flag in the name of each inert config, so that no table or figure lacks it."""
    plan = results.plan
    contenders = [
        dataclasses.replace(each, name=each.name + FLAG * is_inert(results, each.name))
        for each in plan.contenders
    ]
    if contenders == plan.contenders:
        return results
    return Results(dataclasses.replace(plan, contenders=contenders), store)


def unused_warnings(results: Results) -> list[str]:
    inert = {name: changed_plugins(results, name) for name in results.rivals}
    inert = {name: plugins for name, plugins in inert.items() if is_inert(results, name)}
    lines = [
        f"{name.removesuffix(FLAG)} differs from {results.baseline} only in plugins that were "
        f"never called: {', '.join(plugins)}. So their moves caused no difference."
        for name, plugins in inert.items()
    ]
    configs = [name for name in results.names if results.kinds[name] == "config"]
    users, groups = defaultdict(list), defaultdict(list)
    for name in configs:
        for plugin in _never_called(results, name):
            if plugin not in inert.get(name, ()):
                users[plugin].append(name.removesuffix(FLAG))
    for plugin, names in users.items():
        groups["any config" if len(names) == len(configs) > 1 else ", ".join(names)].append(plugin)
    return lines + [f"Never called by {who}: {', '.join(each)}." for who, each in groups.items()]


def _never_called(results: Results, config: str) -> list[str]:
    calls: dict[str, int] = defaultdict(int)
    for run in results.runs:
        if run.contender == config and run.outcome.steps:
            for plugin, account in run.outcome.plugins.items():
                if account["took_part"]:
                    calls[plugin] += account["calls"]
    return [plugin for plugin, count in calls.items() if not count]
