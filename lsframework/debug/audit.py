"""Puts guards on a search's hooks, and probes it between steps. The run itself stays the same."""

from __future__ import annotations

import math
import time
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from lsframework.debug.guard import Guard
from lsframework.debug.probes import BrokenPromise, OperatorProbe, undone
from lsframework.debug.recomputation import Recomputation
from lsframework.diagnosis import place_of, plugin_error
from lsframework.hook_rules import refuse_other_generators
from lsframework.hookspecs import COMPILED_HOOKS
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.failure import describe_hook_failure, scene, silenced

if TYPE_CHECKING:
    from lsframework.search.engine import Search

_REPEATED_STEPS = 100
_REPEAT_SECONDS = 1.0
# Under a time limit, one round of probes may take this long, and all of them this share.
_PROBE_SECONDS = 0.1
_PROBE_SHARE = 0.25
_CALLED_BY_OPERATORS = ("operators", "scorers", "tabu")


class Audit:
    """Watches the named plugins. The strategies are guarded too, as they see each applied move."""

    def __init__(self, search: Search, watched: Collection[str]) -> None:
        self._search = search
        state, recomputation = search.state, Recomputation(search.state)
        self.guards: dict[int, Guard] = {}
        self._probes: list[OperatorProbe] = []
        for number, (name, instance) in enumerate(search.plugins):
            if name in watched:
                refuse_other_generators(name, instance)
                if number < state.n_operators:
                    self._probes.append(OperatorProbe(state, number))
            if name in watched or instance.group == "strategies":
                for index in np.flatnonzero(state._implements[number]).tolist():
                    self._guard(number * N_HOOKS + index, recomputation)
        self._watched = watched
        self._next_probe = 0
        self._earliest_probe_time = 0.0
        self._repeat_step = min(_REPEATED_STEPS, search.settings.max_steps or _REPEATED_STEPS)
        self._has_repeated = False

    def _guard(self, slot: int, recomputation: Recomputation) -> None:
        state = self._search.state
        moved_slot = slot + len(state._hooks) // 2
        state._hooks[moved_slot] = state._hooks[slot]
        state._python_hooks[moved_slot] = state._python_hooks[slot]
        self.guards[slot] = Guard(moved_slot, COMPILED_HOOKS[slot % N_HOOKS], recomputation)
        self._search.bind("guard", self.guards[slot], {slot: "call"}, False)

    def next_stop(self) -> int:
        """The step after which `inspect` wants its turn."""
        return self._next_probe if self._has_repeated else min(self._next_probe, self._repeat_step)

    def inspect(self) -> None:
        steps = self._search.state.steps
        if steps >= self._next_probe:
            self._next_probe = steps + 1 + steps // 10
            self._probe()
        if steps >= self._repeat_step and not self._has_repeated:
            self._has_repeated = True
            self._repeat()

    def _probe(self) -> None:
        search, start = self._search, time.monotonic()
        is_timed = search.settings.time_limit is not None
        if search.state.out_of_time() or (is_timed and start < self._earliest_probe_time):
            return
        callees = [plugin for _, plugin in search.plugins if plugin.group in _CALLED_BY_OPERATORS]
        seconds = _PROBE_SECONDS / max(len(self._probes), 1) if is_timed else math.inf
        with silenced(search.settings.jit), undone(search.state, callees):
            for probe in self._probes:
                try:
                    probe.run(time.monotonic() + seconds)
                except BrokenPromise as error:
                    name, instance = search.plugins[probe.operator]
                    raise plugin_error(
                        f"Plugin '{name}' failed in {error.hook}: {error}.",
                        place_of(getattr(type(instance), error.hook)),
                        scene(search, error.changes),
                    ) from None
                except Exception as error:
                    raise describe_hook_failure(search, error) from error
        self._earliest_probe_time = start + (time.monotonic() - start) / _PROBE_SHARE

    def _repeat(self) -> None:
        """Make the first steps again with the same seed."""
        search, state = self._search, self._search.state
        if state._distrusts_sums or state.out_of_time():
            return
        with silenced(search.settings.jit):
            twin = search.twin()
            try:
                twin.rerun(state.steps, search.settings.time_limit and _REPEAT_SECONDS)
            except Exception as error:
                raise describe_hook_failure(twin, error) from error
        is_same = state._generator == twin.state._generator
        if twin.state.out_of_time() or (is_same and all(state.value == twin.state.value)):
            return
        watched = [plugin for plugin, _ in search.config.plugins if plugin.name in self._watched]
        suspects = [plugin for plugin in watched if plugin.origin != "lsframework"] or watched
        names = ", ".join(repr(plugin.name) for plugin in suspects)
        raise plugin_error(
            f"With plugin {names}, the same seed gave two "
            "different runs. Draw from state.random() alone, and keep scratch state on self, "
            "created in setup.",
            place_of(suspects[0].cls),
            scene(search, ()),
        )
