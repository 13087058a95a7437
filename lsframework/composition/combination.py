"""Refuses a combination of plugins that cannot work, with the reason."""

from __future__ import annotations

from collections.abc import Sequence

from lsframework.composition.config import Config
from lsframework.composition.hookspecs import hook_names
from lsframework.composition.kinds import Plugin
from lsframework.composition.members import PART_GROUPS
from lsframework.composition.registry import GROUP_HOOKS, Registered
from lsframework.errors import ConfigError

_GROUP_OF_HOOK = {hook: group for group, hooks in GROUP_HOOKS.items() for hook in hook_names(hooks)}
# The search asks one plugin for each of these.
_EXCLUSIVE_HOOKS = (
    *hook_names(*(GROUP_HOOKS[group] for group in ("scorers", "selection", "tabu"))),
    "next_strategy",
)


def has_rival_strategies(active: Sequence[tuple[str, Plugin]]) -> bool:
    """Whether some mode has several strategies, so that a schedule has work."""
    strategies = [plugin for _, plugin in active if plugin.group == "strategies"]
    return any(
        sum(hasattr(one, mode) for one in strategies) > 1 for mode in ("satisfy", "optimize")
    )


def check_combination(config: Config, active: Sequence[tuple[str, Plugin]], n_rows: int) -> None:
    known = [one.plugin for one in config.plugins] + [one.plugin for one in config.stand_ins]
    hooks_of = {plugin.name: plugin.hooks for plugin in known}

    def implementers(hook: str) -> list[str]:
        return [name for name, _ in active if hook in hooks_of[name]]

    groups = {plugin.group for plugin in known}
    if "strategies" not in groups:
        raise ConfigError("All strategies are switched off, so nothing would make a step.")
    if n_rows > 0 and not implementers("satisfy"):
        hints = [
            f" {by[0]} replaced {plugin.name}: add beside={by[0]} to run both."
            for plugin, _, by in config.stand_ins
            if "satisfy" in plugin.hooks
        ]
        raise ConfigError(
            "The model has rows, but no active strategy has a satisfy hook to repair them."
            + "".join(hints[:1])
        )
    if has_rival_strategies(active) and not implementers("next_strategy"):
        raise ConfigError("Several strategies share a mode, but no schedule is active.")
    for member in ("", *config.members):
        serving = [plugin for plugin in known if config.serves(plugin, member)]
        _check_parts(member, {plugin.name: plugin for plugin in serving}, active)


def _check_parts(
    member: str, serving: dict[str, Registered], active: Sequence[tuple[str, Plugin]]
) -> None:
    """Whether the plugins that work for one member, or for those outside all, fit together."""

    def implementers(hook: str) -> list[str]:
        return [name for name, _ in active if name in serving and hook in serving[name].hooks]

    for hook in _EXCLUSIVE_HOOKS:
        if len(names := implementers(hook)) > 1:
            off = f"{serving[names[0]].key}=off"
            raise ConfigError(f"{' and '.join(names)} both implement {hook}. Switch one off: {off}")
    has_operators = any(plugin.group == "operators" for plugin in serving.values())
    for name, instance in active:
        if name not in serving or serving[name].member != member:
            continue
        for hook in instance.needs:
            if not implementers(hook):
                group = _GROUP_OF_HOOK.get(hook, "any group")
                hint = f" Give its member one: members.{member}.{group}=NAME."
                raise ConfigError(
                    f"'{name}' needs a plugin with the hook {hook}, but none in {group} is active."
                    + hint * bool(member and group in PART_GROUPS)
                )
        if "select_decreasing" in instance.needs and not has_operators:
            raise ConfigError(f"All operators are switched off, so '{name}' has no move to select.")
