"""Compiles functions and hooks, or loads them from the cache."""

from __future__ import annotations

import functools
import pickle
import platform
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from lsframework.native import cache
from lsframework.native.dependencies import fingerprint, with_helpers_replaced
from lsframework.native.record import Layout

#: Told the name of whatever is about to be compiled, because the user has to wait for it.
on_compile: ContextVar[Callable[[str], None] | None] = ContextVar("on_compile", default=None)

_lock = threading.RLock()
# Machine code stays loaded for the life of the process: searches hold its addresses.
_loaded: dict[str, Compiled] = {}


@dataclass(frozen=True)
class Compiled:
    """Machine code: `call` runs it from Python, without the GIL; `address` from other such code."""

    call: Callable[..., Any]
    address: int
    owner: object


def compile_hook(
    method: FunctionType, owner: Layout, state: Layout, layouts_key: str, checked: bool
) -> Compiled:
    """`method` as a function of (owner address, state address, integer) to float.

    `layouts_key` is the fingerprint of both layouts, which all hooks of a plugin share.
    """

    def build() -> tuple[Callable[..., Any], Any]:
        from lsframework.native.hook_calls import SIGNATURE, entry_point

        return entry_point(method, owner, state, checked), SIGNATURE

    return _obtain(fingerprint(method, layouts_key, checked), owner.owner.__name__, build)


def kernel(function: Any) -> Any:
    """Decorate a function of arrays and numbers to run compiled. `py_func` is the plain one."""
    versions: dict[tuple[object, ...], Compiled] = {}

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        def build() -> tuple[Callable[..., Any], Any]:
            import numba

            from lsframework.native.record_type import dispatcher

            copy = with_helpers_replaced(function, lambda helper: dispatcher(helper, False))
            return copy, tuple(map(numba.typeof, arguments))

        kinds = tuple(map(_kind, arguments))
        if kinds not in versions:
            versions[kinds] = _obtain(fingerprint(function, kinds), function.__name__, build)
        return versions[kinds].call(*arguments)

    run.py_func = function  # type: ignore[attr-defined]
    return run


def _kind(argument: object) -> object:
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return (
            argument.dtype.str,
            argument.ndim,
            flags.c_contiguous,
            flags.f_contiguous,
            flags.writeable,
        )
    if isinstance(argument, tuple):
        return type(argument).__name__, tuple(map(_kind, argument))
    return type(argument).__name__


def _obtain(key: str, name: str, build: Callable[[], tuple[Callable[..., Any], Any]]) -> Compiled:
    with _lock:
        if key not in _loaded:
            file_name = fingerprint(key, _toolchain())
            result = _load(file_name) or _compile(file_name, name, build)
            address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
            _loaded[key] = Compiled(result.entry_point, address, result)
        return _loaded[key]


@functools.cache
def _toolchain() -> str:
    """What machine code depends on besides its source."""
    import numba
    from numba.core.registry import cpu_target

    own_sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = (sys.version, platform.machine(), numba.__version__, np.__version__)
    return fingerprint(own_sources, processor, versions, numba.config.BOUNDSCHECK)


def _load(file_name: str) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    payload = cache.load(file_name)
    if payload is None:
        return None
    with global_compiler_lock:
        rtsys.initialize(cpu_target.target_context)
        if b"_numba_hashsecret" in payload:
            # Defines the symbols that string hashing links to. Too slow to do on every start.
            cpu_target.target_context.refresh()
        return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))


def _compile(file_name: str, name: str, build: Callable[[], tuple[Callable[..., Any], Any]]) -> Any:
    import numba
    from numba.core.serialize import dumps

    from lsframework.native.tuning import ENTRY_PREFIX, tuned_code_generation

    if listener := on_compile.get():
        listener(name)
    function, signature = build()
    function.__qualname__ = ENTRY_PREFIX + file_name
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
    with tuned_code_generation():
        compiled.compile(signature)
    (result,) = compiled.overloads.values()
    # Addresses of large global arrays or of C functions hold for this process alone.
    if not result.library.has_dynamic_globals:
        cache.store(file_name, dumps(result._reduce()))
    return result
