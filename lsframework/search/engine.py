"""One search: a state with its plugins set up and bound to it."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lsframework.config import Config
from lsframework.diagnosis import JIT_HINT, describe_compile_failure, describe_failure, place_of
from lsframework.errors import ConfigError, PluginError
from lsframework.hookspecs import COMPILED_HOOKS
from lsframework.native.compile import compile_hook
from lsframework.native.dependencies import fingerprint
from lsframework.native.record import Mirror
from lsframework.plugin import Plugin
from lsframework.registry import GROUP_HOOKS, plugin_manager
from lsframework.search.combination import check_combination
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.state import State
from lsframework.search.structure import Structure


class Active(NamedTuple):
    """A plugin that takes part. Its position in `Search.plugins` is its number in the state."""

    name: str
    instance: Plugin


class Search:
    """Between calls of `advance`, `state` and the plugins are ordinary Python objects."""

    def __init__(
        self, structure: Structure, start: np.ndarray, config: Config, thread: int = 0
    ) -> None:
        self._settings = settings = config.settings
        self.state = state = State(
            structure, start, len(config.plugins), settings.seed, thread, bool(settings.trace)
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
        for number in range(len(self.plugins)):
            self._bind_plugin(number)

    def advance(self, last_step: int) -> None:
        """Search until `last_step`, or until the state pauses."""
        try:
            self._run(last_step)
        except Exception as error:
            if self.state._failure[0] < 0:
                raise
            raise self._describe(error) from error

    def implements(self, hook: str) -> bool:
        return bool(self.state._implementers[COMPILED_HOOKS.index(hook), 0] >= 0)

    def _register(self, config: Config) -> list[Active]:
        """Create the plugins that apply to the model, and note which hooks each implements."""
        state, manager, active = self.state, plugin_manager(*GROUP_HOOKS), []
        for chosen in config.plugins:
            name, instance = chosen.plugin.name, chosen.create()
            verdict = self._call_in_python(name, instance, "applies_to")
            if verdict is None or verdict:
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

    def _call_in_python(self, name: str, instance: Plugin, hook: str) -> Any:
        try:
            return getattr(instance, hook)(self.state) if hasattr(instance, hook) else None
        except ConfigError:
            raise
        except Exception as error:
            failure = describe_failure(f"Plugin '{name}' failed in {hook}", error)
            raise PluginError(f"{failure}\n{JIT_HINT}") from error

    def _bind_core(self, method: Any) -> Callable[[int], Any]:
        if not self._settings.jit:
            return functools.partial(_call_uncompiled, method, self.state, self.state)
        mirror = self._mirrors[0]
        code = compile_hook(method, mirror.layout, mirror.layout, self._state_key, False)

        def call(argument: int) -> None:
            with self._mirrored():
                code.call(mirror.address, mirror.address, argument)

        return call

    def _bind_plugin(self, number: int) -> None:
        state, (name, instance) = self.state, self.plugins[number]
        methods = {
            number * N_HOOKS + index: getattr(type(instance), hook)
            for index, hook in enumerate(COMPILED_HOOKS)
            if state._implements[number, index]
        }
        for slot, method in methods.items():
            state._python_hooks[slot] = functools.partial(_call_uncompiled, method, instance, state)
        if not self._settings.jit:
            return
        mirror = Mirror(instance)
        self._mirrors.append(mirror)
        key = fingerprint(mirror.layout, self._state_key)
        for slot, method in methods.items():
            try:
                code = compile_hook(
                    method, mirror.layout, self._mirrors[0].layout, key, self._settings.debug
                )
            except Exception as error:
                what = f"{method.__name__} of plugin '{name}'"
                raise describe_compile_failure(what, error, place_of(method)) from None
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

    def _describe(self, error: Exception) -> PluginError:
        slot, argument = map(int, self.state._failure)
        (name, instance), hook = self.plugins[slot // N_HOOKS], COMPILED_HOOKS[slot % N_HOOKS]
        if self._settings.jit:
            error = self._reproduced(error, slot, argument)
        what = f"Plugin '{name}' failed in {hook}"
        failure = describe_failure(what, error, place_of(getattr(type(instance), hook)))
        return PluginError(f"{failure}\n{JIT_HINT}")

    def _reproduced(self, error: Exception, slot: int, argument: int) -> Exception:
        """The same exception from the uncompiled hook if it recurs: that one knows its line."""
        self.state.discard()
        try:
            with np.errstate(divide="raise"):
                self.state._python_hooks[slot](argument)
        except Exception as again:
            is_division = isinstance(again, FloatingPointError) and isinstance(
                error, ZeroDivisionError
            )
            if type(again) is type(error) or is_division:
                return error.with_traceback(again.__traceback__)
        return error


def _call_uncompiled(method: Any, owner: object, state: State, argument: int) -> Any:
    return (
        method(owner, state, argument) if method.__code__.co_argcount == 3 else method(owner, state)
    )
