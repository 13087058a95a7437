"""Fills a state's table of hooks, with machine code or with plain functions."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from lsframework.composition.diagnosis import Fault, Rejected, describe_compile_failures
from lsframework.composition.hook_rules import (
    RETURN_A_MOVE,
    RETURN_A_NUMBER,
    compiled_functions,
    records_within,
    warn_of_unprintable,
)
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.native.compile import Source, hook_source, obtain, prepare
from lsframework.native.dependencies import compiled_names
from lsframework.native.fingerprint import fingerprint, fingerprint_of_layout
from lsframework.native.interpreter import Interpreter
from lsframework.native.plain import is_plain, on_plain_call, plain_python, unwrapped
from lsframework.native.record import Mirror, Record
from lsframework.search.accounts import Accounts
from lsframework.search.batches import BATCHED_HOOKS, batched
from lsframework.search.dispatch import IS_FILLED, N_HOOKS, as_float
from lsframework.search.state import State

# About what it takes to get from machine code to Python and back.
_PLAIN_CALL_EFFORT = 10_000
_HOOKS_FOR_VIOLATED_ROWS = ("satisfy", "score_infeasible")


class _Unlinked(NamedTuple):
    """A row that waits for its machine code. `reached` are its owner's functions."""

    slot: int
    what: str
    method: Any
    reached: list[FunctionType]
    mirror: Mirror
    source: Source


class HookTable:
    """Row `plugin * N_HOOKS + hook` is a *slot*. `initialize` and `run` enter the state's loop."""

    def __init__(self, state: State, jit: bool, accounts: Accounts) -> None:
        self._state, self._jit, self._accounts = state, jit, accounts
        self.owners: dict[int, Record] = {}
        self._interpreter = Interpreter()
        self._relays: list[Mirror] = []
        self._unlinked: list[list[_Unlinked]] = []
        if jit:
            self._state_mirror = self._interpreter.mirror(Mirror(state))
            self._state_key = _fingerprint_of_state(self._state_mirror.layout)
        self.initialize = self._bind_core(State._initialize)

    def run_uncompiled(self, last_step: int) -> None:
        self._charging(State._run, self._state, self._state, last_step)

    def pull(self) -> None:
        """Bring the Python objects up to date with machine code that has not returned."""
        for mirror in self._interpreter.mirrors:
            mirror.pull()

    def close(self) -> None:
        """Break the reference cycles: the collector counts objects, and would leave the arrays."""
        self._state._python_hooks.clear()
        del self.run, self.initialize

    def declare(self, hook: str, implementers: Sequence[int], member: int) -> None:
        index = COMPILED_HOOKS.index(hook)
        self._state._implements[implementers, index] = True
        self._state._hooks[:, IS_FILLED] = self._state._implements.ravel()
        self._state._implementers[member * N_HOOKS + index, : len(implementers)] = implementers

    def implements(self, hook: str) -> bool:
        return bool(self._state._implementers[COMPILED_HOOKS.index(hook), 0] >= 0)

    def slots_of(self, plugin: int) -> dict[int, str]:
        indices = np.flatnonzero(self._state._implements[plugin]).tolist()
        return {plugin * N_HOOKS + index: COMPILED_HOOKS[index] for index in indices}

    def set_aside(self, slot: int) -> int:
        """Copy a row to the table's second half, so that a guard can take its place."""
        state = self._state
        spare = slot + len(state._hooks) // 2
        state._hooks[spare] = state._hooks[slot]
        state._python_hooks[spare] = state._python_hooks[slot]
        return spare

    def bind(
        self,
        name: str,
        owner: Record,
        hooks: dict[int, str],
        checks_bounds: bool,
        reached: list[FunctionType] | None = None,
    ) -> None:
        """Put methods of `owner` into these rows of the hook table. `link` must follow.

        `reached` are its `compiled_functions`, if the caller has them already.
        """
        state = self._state
        self.owners |= dict.fromkeys(hooks, owner)
        methods = {slot: getattr(type(owner), hook) for slot, hook in hooks.items()}
        for slot, method in methods.items():
            uncompiled = functools.partial(_call_uncompiled, hooks[slot], method)
            state._python_hooks[slot] = functools.partial(
                _as_entered(slot, uncompiled), owner, state
            )
        if not self._jit:
            return
        reached, used = reached or compiled_functions(owner), None
        if any(map(is_plain, reached)):
            used = compiled_names(list(methods.values()), map(type, records_within(owner)))
        mirror = self._interpreter.mirror(Mirror(owner, used, {id(state): self._state_mirror}))
        with self._interpreter.naming():
            key = fingerprint_of_layout(mirror.layout)
        rows = []
        for slot, method in methods.items():
            hook = hooks[slot]
            if hook in _HOOKS_FOR_VIOLATED_ROWS and not state.n_rows and not checks_bounds:
                continue
            if is_plain(method):
                uncompiled = functools.partial(_call_uncompiled, hook, method, owner, state)
                callee = Mirror(_Relay(uncompiled))
                callee.inner.append(mirror)
                self._relays.append(callee)
                source = self._source(_as_entered(slot, _Relay.call), callee, callee.layout, False)
            else:
                entered = _as_entered(slot, method)
                callee, source = mirror, self._source(entered, mirror, key, checks_bounds)
            what = f"{hook} of plugin '{name}'"
            rows.append(_Unlinked(slot, what, method, reached, callee, source))
        self._unlinked.append(rows)

    def link(self) -> None:
        """Give machine code to all that was bound, and to `run`."""
        groups, self._unlinked = [rows for rows in self._unlinked if rows], []
        if self._jit:
            loop = self._source(State._run, self._state_mirror, None, False)
            # With the longest first, all processes end at about the same time.
            by_size = sorted(groups, key=_bytecode_size, reverse=True)
            with self._interpreter.naming():
                prepare([[loop], *([row.source for row in rows] for rows in by_size)])
                rejected = [each for row in itertools.chain(*groups) if (each := self._fill(row))]
                if rejected:
                    raise describe_compile_failures(rejected)
        self.run = self._bind_core(State._run)

    def _source(self, method: Any, owner: Mirror, owner_key: object, checked: bool) -> Source:
        with self._interpreter.naming():
            key = fingerprint(owner_key, self._state_key)
            return hook_source(method, owner.layout, self._state_mirror.layout, key, checked)

    def _bind_core(self, method: Any) -> Callable[[int], Any]:
        state, interpreter = self._state, self._interpreter
        if not self._jit:
            return functools.partial(self._charging, _call_uncompiled, "", method, state, state)
        with interpreter.naming():
            code = obtain(self._source(method, self._state_mirror, None, False))
        address = self._state_mirror.address
        return functools.partial(self._charging, interpreter.enter, code.call, address, address)

    def _charging(self, loop: Callable[..., Any], *arguments: Any) -> None:
        """Run the state's loop, and count its time and the effort of the plain calls in it."""

        def charge(plain_call: Callable[[], Any]) -> Any:
            _add_effort(self._state, _PLAIN_CALL_EFFORT)
            return self._accounts.timed(plain_call)

        token = on_plain_call.set(charge)
        try:
            with self._accounts:
                loop(*arguments)
        finally:
            on_plain_call.reset(token)

    def _fill(self, row: _Unlinked) -> Rejected | None:
        state, interpreter, slot, mirror = self._state, self._interpreter, row.slot, row.mirror
        try:
            code = obtain(row.source)
        except Exception as error:
            return Rejected(row.what, error, row.method, row.reached)
        if code.unprintable:
            warn_of_unprintable(row.what, code.unprintable[0], row.method, row.reached)
        state._hooks[slot, :2] = code.address, mirror.address
        uncompiled, addresses = (
            state._python_hooks[slot],
            (mirror.address, self._state_mirror.address),
        )

        timed = self._accounts.timed

        def call(argument: int) -> Any:
            if interpreter.is_in_plain_call:
                result = timed(interpreter.enter, code.call, *addresses, argument)
                _add_effort(state, 0)
                return result
            return uncompiled(argument)

        state._python_hooks[slot] = call
        return None


class _Relay(Record):
    """Stands in the table for a `@plain_python` hook. All such hooks share its machine code."""

    def __init__(self, hook: Callable[[int], float | None]) -> None:
        self.hook = hook

    def call(self, state: State, argument: int) -> float:
        return self.call_in_python(argument)

    @plain_python
    def call_in_python(self, argument: int) -> float:
        return as_float(self.hook(argument))


# Unlike a plugin's code, the state's is not edited while the process lives.
_fingerprint_of_state = functools.lru_cache(maxsize=16)(fingerprint)


def _as_entered(slot: int, method: Any) -> Any:
    hook = COMPILED_HOOKS[slot % N_HOOKS]
    return batched(method, hook == "moves_for_variable") if hook in BATCHED_HOOKS else method


def _add_effort(state: State, effort: int) -> None:
    """Machine code hands back a Python int, which an int32 added to it would narrow to 32 bits."""
    state.effort = np.int64(state.effort + effort)  # type: ignore[assignment]


def _bytecode_size(rows: list[_Unlinked]) -> int:
    return sum(len(function.__code__.co_code) for function in rows[0].reached)


def _call_uncompiled(
    hook: str, method: Any, owner: object, state: State, argument: int
) -> float | None:
    arguments = (argument,) if unwrapped(method).__code__.co_argcount == 3 else ()
    result = method(owner, state, *arguments)
    if result is not None and not isinstance(result, int | float | np.number | np.bool_):
        raise Fault(f"a hook returns a number or nothing, not a {type(result).__name__}")
    if hook in RETURN_A_NUMBER and (result is None or math.isnan(result)):
        raise Fault(f"it returned {result}, not a number")
    if hook in RETURN_A_MOVE and result is not None and result >= state.n_moves:
        raise Fault(f"it returned {result}, which is no move on offer")
    return None if result is None else float(result)
