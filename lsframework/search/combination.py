"""Refuses a combination of plugins that cannot work, with the reason."""

from __future__ import annotations

from collections.abc import Sequence

from lsframework.config import Config
from lsframework.errors import ConfigError
from lsframework.hookspecs import hook_names
from lsframework.plugin import Plugin
from lsframework.registry import GROUP_HOOKS
from lsframework.search.state import State

_GROUP_OF_HOOK = {hook: group for group, hooks in GROUP_HOOKS.items() for hook in hook_names(hooks)}
# The search asks one plugin for each of these.
_EXCLUSIVE_HOOKS = hook_names(*(GROUP_HOOKS[group] for group in ("scorers", "selection", "tabu")))


def check_combination(config: Config, active: Sequence[tuple[str, Plugin]], state: State) -> None:
    hooks_of = {chosen.plugin.name: chosen.plugin.hooks for chosen in config.plugins}

    def implementers(hook: str) -> list[str]:
        return [name for name, _ in active if hook in hooks_of[name]]

    groups = {chosen.plugin.group for chosen in config.plugins}
    if "strategies" not in groups:
        raise ConfigError("All strategies are switched off, so nothing would make a step.")
    if state.n_rows > 0 and not implementers("satisfy"):
        raise ConfigError(
            "The model has rows, but no active strategy has a satisfy hook to repair them."
        )
    for hook in _EXCLUSIVE_HOOKS:
        if len(names := implementers(hook)) > 1:
            off = f"{_GROUP_OF_HOOK[hook]}.{names[0]}=off"
            raise ConfigError(f"{' and '.join(names)} both implement {hook}. Switch one off: {off}")
    for name, instance in active:
        for hook in instance.needs:
            if not implementers(hook):
                raise ConfigError(
                    f"'{name}' needs a plugin with the hook {hook}, "
                    f"but none in {_GROUP_OF_HOOK.get(hook, 'any group')} is active."
                )
        if "select_decreasing" in instance.needs and "operators" not in groups:
            raise ConfigError(f"All operators are switched off, so '{name}' has no move to select.")
