"""Puts guards on a search's hooks, and probes it between steps. The run itself stays the same."""

from __future__ import annotations

import math
import time

from lsframework.composition.diagnosis import place_of, plugin_error
from lsframework.composition.hook_rules import refuse_other_generators
from lsframework.debug.failure import describe_hook_failure, move_text, silenced, staged
from lsframework.debug.guard import Guard
from lsframework.debug.probes import BrokenPromise, NeighborhoodProbe, OperatorProbe, undone
from lsframework.debug.recomputation import Recomputation
from lsframework.search.engine import Search

_REPEATED_STEPS = 100
_REPEAT_SECONDS = 1.0
# Under a time limit, one round of probes may take this long, and all of them this share.
_PROBE_SECONDS = 0.1
_PROBE_SHARE = 0.25
_CALLED_BY_PROBES = ("operators", "neighborhoods", "scorers", "tabu")


class Audit:
    """Watches the named plugins. The strategies are guarded too, as they see each applied move."""

    def __init__(self, search: Search) -> None:
        self._search, watched = search, search.watched
        state, recomputation = search.state, Recomputation(search.state)
        self.guards: dict[int, Guard] = {}
        self.probes: list[OperatorProbe | NeighborhoodProbe] = []
        groups = [instance.group for _, instance in search.plugins]
        for number, (name, instance) in enumerate(search.plugins):
            if name in watched:
                refuse_other_generators(name, instance)
                if instance.group == "operators":
                    operator = search.roster.operator_number(number)
                    self.probes.append(OperatorProbe(state, number, operator))
                elif instance.group == "neighborhoods":
                    index = number - groups.index("neighborhoods")
                    self.probes.append(NeighborhoodProbe(state, number, index))
            if name in watched or instance.group == "strategies":
                for slot, hook in search.hooks.slots_of(number).items():
                    self.guards[slot] = Guard(search.hooks.set_aside(slot), hook, recomputation)
                    search.hooks.bind("guard", self.guards[slot], {slot: "call"}, False)
        search.hooks.link()
        self._next_probe = 0
        self._earliest_probe_time = 0.0
        self._repeat_step = min(_REPEATED_STEPS, search.settings.max_steps or _REPEATED_STEPS)
        self._has_repeated = False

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
        callees = [plugin for _, plugin in search.plugins if plugin.group in _CALLED_BY_PROBES]
        seconds = _PROBE_SECONDS / max(len(self.probes), 1) if is_timed else math.inf
        with silenced(search.settings.jit), undone(search.state, callees):
            for probe in self.probes:
                try:
                    with search.roster.inside(search.roster.member_of(probe.plugin)):
                        probe.run(time.monotonic() + seconds)
                except BrokenPromise as error:
                    name, instance = search.plugins[probe.plugin]
                    what = f"Plugin '{name}' failed in {error.hook}: {error}."
                    place = place_of(getattr(type(instance), error.hook))
                    move = move_text(search.state, error.changes)
                    raise staged(search, plugin_error(what, place, move)) from None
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
        suspects = [plugin for plugin, _ in search.config.plugins if plugin.name in search.watched]
        names = ", ".join(repr(plugin.name) for plugin in suspects)
        failure = plugin_error(
            f"With plugin {names}, the same seed gave two "
            "different runs. Draw from state.random() alone, and keep scratch state on self, "
            "created in setup.",
            place_of(suspects[0].cls),
        )
        raise staged(search, failure)
