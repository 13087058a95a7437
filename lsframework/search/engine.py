"""One search: a state with its plugins set up and bound to it."""

from __future__ import annotations

import contextlib
import functools
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from lsframework.config import Config
from lsframework.debug.audit import Audit
from lsframework.diagnosis import Fault, describe_compile_failure, describe_failure, place_of
from lsframework.errors import ConfigError, PluginError
from lsframework.hook_rules import (
    RETURN_A_MOVE,
    RETURN_A_NUMBER,
    compiled_functions,
    refuse_unoffered_moves,
)
from lsframework.hookspecs import COMPILED_HOOKS
from lsframework.native.compile import compile_hook
from lsframework.native.dependencies import fingerprint
from lsframework.native.record import Mirror, Record
from lsframework.plugin import Plugin
from lsframework.registry import GROUP_HOOKS, plugin_manager
from lsframework.search.combination import check_combination
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.failure import describe_hook_failure, reproduced
from lsframework.search.state import NEVER, State
from lsframework.search.structure import Structure


class Active(NamedTuple):
    """A plugin that takes part. Its position in `Search.plugins` is its number in the state."""

    name: str
    instance: Plugin


class Search:
    """Between calls of `advance`, `state` and the plugins are ordinary Python objects.

    `watched` names the plugins that are checked as they run. By default, `debug` decides for all.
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
            watched = [chosen.plugin.name for chosen in config.plugins if settings.debug]
        self._structure, self._start, self._thread = structure, start, thread
        self._watched = watched
        self.seconds = 0.0
        # The second half of the hook table is for the hooks whose place a guard takes.
        self.state = state = State(
            structure, start, 2 * len(config.plugins), settings.seed, thread, bool(settings.trace)
        )
        self._mirrors: list[Mirror] = []
        if settings.jit:
            self._mirrors.append(Mirror(state))
            self._state_key = fingerprint(self._mirrors[0].layout)
        self._initialize, self._run = (
            self._bind_core(State._initialize),
            self._bind_core(State._run),
        )
        self._initialize(0)

        self.plugins = self._register(config)
        check_combination(config, self.plugins, state)
        for name, instance in self.plugins:
            self._call_in_python(name, instance, "setup")
        for number, (name, instance) in enumerate(self.plugins):
            if number < state.n_operators:
                refuse_unoffered_moves(name, instance)
            hooks = {
                number * N_HOOKS + index: hook
                for index, hook in enumerate(COMPILED_HOOKS)
                if state._implements[number, index]
            }
            self.bind(name, instance, hooks, name in watched)
        self.audit = Audit(self, watched) if watched else None

    def advance(self, last_step: int) -> None:
        """Search until `last_step`, or until the state pauses."""
        if self.audit:
            self.audit.inspect()
            last_step = min(last_step, self.audit.next_stop())
        started = time.perf_counter()
        try:
            self._run(last_step)
        except Exception as error:
            search, cause = reproduced(self, error) if self.settings.jit else (self, error)
            if search.state._failure[0] < 0:
                raise PluginError(f"The search failed: {error}") from error
            raise describe_hook_failure(search, cause) from cause
        self.seconds += time.perf_counter() - started
        if self.audit:
            self.audit.inspect()

    def close(self) -> None:
        """Break the reference cycles: the collector counts objects, and would leave the arrays."""
        self.state._python_hooks.clear()
        self.audit = None
        del self._run, self._initialize

    def twin(self) -> Search:
        """A fresh search that makes the same steps."""
        config = self.config.with_settings(trace=None)
        watched = self._watched if self.settings.jit else ()
        return Search(self._structure, self._start, config, self._thread, watched)

    def rerun(self, last_step: int, seconds: float | None, compiled: bool = True) -> None:
        """Make a twin's steps without pauses, for at most `seconds`. Errors pass undescribed."""
        self.state._next_check = NEVER
        timer = threading.Timer(seconds or threading.TIMEOUT_MAX, self.state._signals.fill, [1])
        timer.start()
        try:
            if compiled:
                self._run(last_step)
            else:
                State._run(self.state, self.state, last_step)
        finally:
            timer.cancel()

    def implements(self, hook: str) -> bool:
        return bool(self.state._implementers[COMPILED_HOOKS.index(hook), 0] >= 0)

    def _register(self, config: Config) -> list[Active]:
        """Create the plugins that apply to the model, and note which hooks each implements."""
        state, manager = self.state, plugin_manager(*GROUP_HOOKS)
        active: list[Active] = []
        for chosen in config.plugins:
            name, instance = chosen.plugin.name, chosen.create()
            if self._call_in_python(name, instance, "applies_to"):
                manager.register(instance, name)
                state.operator_is_local[len(active)] = getattr(instance, "local", False)
                state.n_operators += instance.group == "operators"
                active.append(Active(name, instance))
        manager.check_pending()
        numbers = {name: number for number, (name, _) in enumerate(active)}
        for index, hook in enumerate(COMPILED_HOOKS):
            # The config's order counts, not pluggy's.
            implementers = sorted(
                numbers[found.plugin_name] for found in getattr(manager.hook, hook).get_hookimpls()
            )
            state._implements[implementers, index] = True
            state._implementers[index, : len(implementers)] = implementers
        return active

    def _call_in_python(self, name: str, instance: Plugin, hook: str) -> bool:
        """Whether the plugin lacks the hook, or the hook returned None or something true."""
        try:
            result = getattr(instance, hook)(self.state) if hasattr(instance, hook) else None
            return result is None or bool(result)
        except ConfigError:
            raise
        except Exception as error:
            place = place_of(getattr(type(instance), hook))
            raise describe_failure(f"Plugin '{name}' failed in {hook}", error, place) from error

    def _bind_core(self, method: Any) -> Callable[[int], Any]:
        if not self.settings.jit:
            return functools.partial(_call_uncompiled, "", method, self.state, self.state)
        mirror = self._mirrors[0]
        code = compile_hook(method, mirror.layout, mirror.layout, self._state_key, False)

        def call(argument: int) -> None:
            with self._mirrored():
                code.call(mirror.address, mirror.address, argument)

        return call

    def bind(self, name: str, owner: Record, hooks: dict[int, str], checks_bounds: bool) -> None:
        """Put methods of `owner` into these rows of the hook table."""
        state = self.state
        methods = {slot: getattr(type(owner), hook) for slot, hook in hooks.items()}
        for slot, method in methods.items():
            state._python_hooks[slot] = functools.partial(
                _call_uncompiled, hooks[slot], method, owner, state
            )
        if not self.settings.jit:
            return
        mirror = Mirror(owner)
        self._mirrors.append(mirror)
        key = fingerprint(mirror.layout, self._state_key)
        for slot, method in methods.items():
            try:
                code = compile_hook(
                    method, mirror.layout, self._mirrors[0].layout, key, checks_bounds
                )
            except Exception as error:
                what = f"{hooks[slot]} of plugin '{name}'"
                reached = compiled_functions(owner)
                raise describe_compile_failure(what, error, method, reached) from None
            state._hooks[slot] = code.address, mirror.address

    @contextlib.contextmanager
    def _mirrored(self) -> Iterator[None]:
        for mirror in self._mirrors:
            mirror.push()
        try:
            yield
        finally:
            for mirror in self._mirrors:
                mirror.pull()


def _call_uncompiled(
    hook: str, method: Any, owner: object, state: State, argument: int
) -> float | None:
    arguments = (argument,) if method.__code__.co_argcount == 3 else ()
    result = method(owner, state, *arguments)
    if result is not None and not isinstance(result, int | float | np.number | np.bool_):
        raise Fault(f"a hook returns a number or nothing, not a {type(result).__name__}")
    if hook in RETURN_A_NUMBER and (result is None or math.isnan(result)):
        raise Fault(f"it returned {result}, not a number")
    if hook in RETURN_A_MOVE and result is not None and result >= state.n_moves:
        raise Fault(f"it returned {result}, which is no move on offer")
    return None if result is None else float(result)
