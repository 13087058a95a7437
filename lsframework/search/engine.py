"""One search: a state with its plugins set up and bound to it."""

from __future__ import annotations

import threading
import time
from collections.abc import Collection, Generator
from typing import Any, NamedTuple

import numpy as np

from lsframework.composition.combination import check_combination, has_rival_strategies
from lsframework.composition.config import Chosen, Config, StandIn
from lsframework.composition.diagnosis import (
    describe_failure,
    place_of,
)
from lsframework.composition.hook_rules import (
    compiled_functions,
    passes_turns,
    refuse_unoffered_moves,
)
from lsframework.composition.hookspecs import has_hook
from lsframework.composition.kinds import Plugin
from lsframework.composition.loop_effort import count_loops
from lsframework.composition.registry import GROUP_HOOKS, implementers_among
from lsframework.errors import ConfigError
from lsframework.search.accounts import Accounts
from lsframework.search.controls import Controls
from lsframework.search.counters import published_counters
from lsframework.search.hook_table import HookTable
from lsframework.search.roster import Roster
from lsframework.search.state import State
from lsframework.search.stopwatch import Stopwatch
from lsframework.search.structure import Structure


class Active(NamedTuple):
    """A plugin that takes part. Its position in `Search.plugins` is its number in the state."""

    name: str
    instance: Plugin


class Search:
    """Between calls of `advance`, `state` and the plugins are ordinary Python objects.

    `watched` names the plugins whose array indices are checked. By default, `debug` decides.
    """

    def __init__(
        self,
        structure: Structure,
        start: np.ndarray,
        config: Config,
        thread: int = 0,
        watched: Collection[str] | None = None,
    ) -> None:
        self.config = config
        self.settings = settings = config.settings
        if watched is None:
            suspects = config.outside_names or [chosen.plugin.name for chosen in config.plugins]
            watched = suspects if settings.debug else ()
        self._structure, self._start, self._thread = structure, start, thread
        self.watched = watched
        self.seconds = 0.0
        # The second half of the hook table is for the hooks whose place a guard takes.
        n_slots = 2 * (len(config.plugins) + len(config.stand_ins))
        is_traced, n_members = bool(settings.trace), 1 + len(config.members)
        self.state = state = State(
            structure, start, n_slots, settings.seed, thread, is_traced, settings.threads, n_members
        )
        self.roster = Roster(state, config)
        self.controls = Controls(state)
        if settings.is_timed:
            self.controls.let_the_clock_interrupt_solvers()
        if settings.max_effort is not None:
            self.controls.limit_effort(settings.max_effort)
        self.accounts = Accounts(state)
        self.hooks = HookTable(state, settings.jit, self.accounts)
        self.hooks.initialize(0)

        self.stopwatch = Stopwatch()
        self.plugins = self._applying_plugins()
        state.plugins.update(self.plugins)
        check_combination(config, self.plugins, state.n_rows)
        # The other plugins are set up at the first point.
        if self._set_up({"start"}):
            self.hooks.link()
            self.construct()
        self._set_up(GROUP_HOOKS.keys() - {"start"})
        self.roster.pair_strategies()
        self.hooks.link()

    def construct(self) -> None:
        with self.stopwatch:
            self.hooks.initialize(0)
        self.accounts.book_construction()

    def advance(self, last_step: int) -> None:
        """Search until `last_step`, or until the state pauses."""
        started = time.perf_counter()
        self.hooks.run(last_step)
        self.seconds += time.perf_counter() - started

    def close(self) -> None:
        # A paused generator of a plugin's own would keep it alive, and its solver's process too.
        for _, plugin in self.plugins:
            for value in vars(plugin).values():
                if isinstance(value, Generator):
                    value.close()
        self.state.plugins.clear()
        self.hooks.close()

    def twin(self, **settings: Any) -> Search:
        """A fresh search that makes the same steps."""
        config = self.config.with_settings(trace=None, **settings)
        watched = self.watched if config.settings.jit else ()
        return type(self)(self._structure, self._start, config, self._thread, watched)

    def rerun(self, last_step: int, seconds: float | None, compiled: bool = True) -> None:
        """Make a twin's steps without pauses, for at most `seconds`. Errors pass undescribed."""
        self.controls.never_pause_for_checks()
        timer = threading.Timer(seconds or threading.TIMEOUT_MAX, self.controls.abandon)
        timer.start()
        try:
            while self.state.steps < last_step and not self.state.out_of_time():
                (self.hooks.run if compiled else self.hooks.run_uncompiled)(last_step)
                self.controls.resume()
        finally:
            timer.cancel()

    def _applying_plugins(self) -> list[Active]:
        """Those of the config that apply to the model, and the stand-ins for those that do not."""
        active: dict[str, Plugin] = {}
        candidates = [
            *(StandIn(*chosen, ()) for chosen in self.config.plugins),
            *self.config.stand_ins,
        ]
        for plugin, parameters, replaced_by in candidates:
            if plugin.group != "presolve" and not active.keys() & replaced_by:
                with self.stopwatch, self.roster.inside(plugin.member):
                    name, instance = plugin.name, Chosen(plugin, parameters).create()
                    applies = self._call_in_python(name, instance, "applies_to")
                if applies:
                    active[name] = instance
                    self.roster.add(plugin, instance)
        plugins = [Active(*item) for item in active.items()]
        if not has_rival_strategies(plugins):
            plugins = [
                plugin
                for plugin in plugins
                if plugin.instance.group != "schedule" or has_hook(plugin.instance, "adaptive_rule")
            ]
            self.roster.keep({plugin.name for plugin in plugins})
        return plugins

    def _set_up(self, groups: Collection[str]) -> bool:
        """Enter the plugins of these groups in the state. False if there are none."""
        state = self.state
        numbered = [item for item in enumerate(self.plugins) if item[1].instance.group in groups]
        if not numbered:
            return False
        classes: Any = tuple(type(instance) for _, instance in self.plugins)
        for hook, numbers in implementers_among(classes).items():
            entered = [number for number in numbers if classes[number].group in (*groups, "start")]
            for member, callees in enumerate(self.roster.callees(hook, entered)):
                self.hooks.declare(hook, callees, member)
        for number, (name, instance) in numbered:
            before = self.stopwatch.seconds
            with self.stopwatch, self.roster.inside(self.roster.member_of(number)):
                self._call_in_python(name, instance, "setup")
            if has_hook(instance, "setup"):
                self.accounts.setup_seconds[name] = self.stopwatch.seconds - before
        for number, (name, instance) in numbered:
            functions = compiled_functions(instance)
            if instance.group == "operators":
                refuse_unoffered_moves(name, functions)
            elif instance.group == "strategies":
                state.passes_turns[number] = passes_turns(instance, functions)
            published_counters(name, instance)
            count_loops(functions)
            slots = self.hooks.slots_of(number)
            self.hooks.bind(name, instance, slots, name in self.watched, functions)
        return True

    def _call_in_python(self, name: str, instance: Plugin, hook: str) -> bool:
        """Whether the plugin lacks the hook, or the hook returned None or something true."""
        effort = self.state.effort
        try:
            result = getattr(instance, hook)(self.state) if hasattr(instance, hook) else None
            # Set-up is free, since some of it is done only once in a process or in a run.
            self.state.effort = effort
            return result is None or bool(result)
        except ConfigError:
            raise
        except Exception as error:
            place = place_of(getattr(type(instance), hook))
            raise describe_failure(f"Plugin '{name}' failed in {hook}", error, place) from error
