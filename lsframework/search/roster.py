"""Tells a state which plugins belong to which member."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from lsframework.composition.config import Config
from lsframework.composition.hookspecs import PluginHooks, hook_names
from lsframework.composition.kinds import Plugin
from lsframework.composition.registry import Registered
from lsframework.search.state import State

_HEARD_BY_ALL = hook_names(PluginHooks)


class Roster:
    """The members are numbered from 1 in the config's order."""

    def __init__(self, state: State, config: Config) -> None:
        self._state, self._config = state, config
        self._members = ["", *config.members]
        self._plugins: list[Registered] = []
        for number, own_groups in enumerate(config.members.values(), 1):
            state._weights_of[number] = number if "weighting" in own_groups else 0

    def add(self, plugin: Registered, instance: Plugin) -> None:
        """Give the next number to a plugin that takes part. Operators must come first."""
        state, number = self._state, len(self._plugins)
        self._plugins.append(plugin)
        state._member_of[number] = self._members.index(plugin.member)
        state.n_neighborhoods += plugin.group == "neighborhoods"
        for member, name in enumerate(self._members):
            if plugin.group == "operators" and self._config.serves(plugin, name):
                order, place = state._plugin_seen_as[member], state._n_operators_of[member]
                order[[place, number]] = order[[number, place]]
                state._number_seen[member] = np.argsort(order)
                state._is_local[member, place] = getattr(instance, "local", False)
                state._n_operators_of[member] += 1
        state.n_operators = int(state._n_operators_of[0])

    def keep(self, names: set[str]) -> None:
        """Remove the other plugins, which are no operators. Those after them move up."""
        self._plugins = [plugin for plugin in self._plugins if plugin.name in names]
        members = [self._members.index(plugin.member) for plugin in self._plugins]
        self._state._member_of[: len(members)] = members

    def callees(self, hook: str, plugins: list[int]) -> list[list[int]]:
        """For each member, those of these plugins in which a call of the hook ends."""
        if hook in _HEARD_BY_ALL:
            return [plugins] * len(self._members)
        return [
            [number for number in plugins if self._config.serves(self._plugins[number], name)]
            for name in self._members
        ]

    def member_of(self, plugin: int) -> str:
        return self._plugins[plugin].member

    def operator_number(self, plugin: int) -> int:
        """The number by which its own member calls the operator."""
        return int(self._state._number_seen[self._state._member_of[plugin], plugin])

    @contextlib.contextmanager
    def inside(self, member: str) -> Iterator[None]:
        """Show the state as this member sees it, and leave it so after a failure."""
        self._state._enter(self._members.index(member))
        yield
        self._state._enter(0)

    def pair_strategies(self) -> None:
        """Where a member's strategy lacks a mode, find the one that goes on with its turn."""
        state = self._state
        strategies = [n for n, plugin in enumerate(self._plugins) if plugin.group == "strategies"]
        for number in strategies:
            plugin = self._plugins[number]
            partners = [
                other
                for other in strategies
                if plugin.member == self.member_of(other) != ""
                if self._plugins[other].own_hooks - plugin.own_hooks
                if not state.passes_turns[other]
            ]
            state._partner[number] = [*partners, number][0]
