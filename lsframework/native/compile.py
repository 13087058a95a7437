"""Compiles functions and hooks, or loads them from the cache."""

from __future__ import annotations

import contextlib
import functools
import gc
import os
import pickle
import platform
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from lsframework.native import cache, interpreter
from lsframework.native.fingerprint import Fingerprint, fingerprint
from lsframework.native.record import Layout
from lsframework.native.side_by_side import attempt_side_by_side

#: Told the name of whatever is about to be compiled, because the user has to wait for it.
on_compile: ContextVar[Callable[[str], None] | None] = ContextVar("on_compile", default=None)

_UNPRINTABLE = re.compile(rb"<object type:([ -~]+)>")

_lock = threading.RLock()
# Machine code stays loaded for the life of the process: searches hold its addresses.
_loaded: dict[str, Compiled] = {}
_missed: list[Fingerprint] = []


@dataclass(frozen=True)
class Compiled:
    """Machine code: `call` runs it from Python, without the GIL; `address` from other such code."""

    call: Callable[..., Any]
    address: int
    owner: object
    #: The types that the code turns into the text `<object type:...>`, for want of a better one.
    unprintable: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """What to compile. `build` gives a function and its signature."""

    key: Fingerprint
    name: str
    build: Callable[[], tuple[Callable[..., Any], Any]]


def hook_source(
    method: FunctionType, owner: Layout, state: Layout, layouts_key: Fingerprint, checked: bool
) -> Source:
    """`method` as a function of (owner address, state address, integer) to float.

    `layouts_key` is the fingerprint of both layouts, which all hooks of a plugin share.
    """

    def build() -> tuple[Callable[..., Any], Any]:
        from lsframework.native.hook_calls import SIGNATURE, entry_point

        return entry_point(method, owner, state, checked), SIGNATURE

    return Source(fingerprint(method, layouts_key, checked), owner.owner.__name__, build)


def kernel(function: Any) -> Any:
    """Decorate a function of arrays and numbers to run compiled. `py_func` is the plain one."""
    versions: dict[tuple[object, ...], Compiled] = {}

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        def build() -> tuple[Callable[..., Any], Any]:
            import numba

            from lsframework.native.dispatchers import with_compiled_helpers

            return with_compiled_helpers(function, False), tuple(map(numba.typeof, arguments))

        kinds = tuple(map(_kind, arguments))
        if kinds not in versions:
            versions[kinds] = obtain(Source(fingerprint(function, kinds), function.__name__, build))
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


def obtain(source: Source) -> Compiled:
    """The machine code, from memory, from the cache or from the compiler."""
    with _lock:
        return _find(source.key) or _compile(source)


def prepare(groups: Sequence[Sequence[Source]]) -> None:
    """Use all cores to spare `obtain` its work. Errors are left for it to raise.

    The sources of a group share code, so one process compiles them.
    """
    original = os.getpid()

    def obtain_all(group: Sequence[Source]) -> None:
        if os.getpid() != original:
            on_compile.set(None)
        for source in group:
            obtain(source)

    with _lock:
        missing = [group for group in groups if not all(_find(source.key) for source in group)]
        _missed[:] = (source.key for group in missing for source in group)
        if missing and cache.is_writable():
            with _compiling():
                attempt_side_by_side([functools.partial(obtain_all, group) for group in missing])


def progress() -> tuple[int, int]:
    """How many of the sources that `prepare` last missed are there now, and how many it missed."""
    return sum(_find(key) is not None for key in _missed), len(_missed)


def attempt(function: FunctionType, types: tuple[Any, ...]) -> Exception | None:
    """The error, if any, of compiling a function whose helpers are compiled ones."""
    import numba

    from lsframework.native.tuning import Pipeline

    try:
        with _lock, _compiling():
            numba.njit(no_cpython_wrapper=True, pipeline_class=Pipeline)(function).compile(types)
    except Exception as error:
        return error
    return None


def _find(key: Fingerprint) -> Compiled | None:
    if key.digest not in _loaded and (payload := cache.load(_file_name(key.digest))):
        _keep(key.digest, _rebuild(payload), payload)
    return _loaded.get(key.digest) or _loaded.get(key.exact())


def _keep(name: str, result: Any, machine_code: bytes) -> Compiled:
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    unprintable = {one.decode() for one in _UNPRINTABLE.findall(machine_code)}
    _loaded[name] = Compiled(result.entry_point, address, result, tuple(sorted(unprintable)))
    return _loaded[name]


def _file_name(name: str) -> str:
    return fingerprint(name, _toolchain()).digest


@functools.cache
def _toolchain() -> str:
    """What machine code depends on besides its source."""
    import numba
    from llvmlite import binding
    from numba.core.registry import cpu_target

    binding.add_symbol(interpreter.SYMBOL, id(interpreter.current))
    own_sources = tuple(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = (sys.version, platform.machine(), numba.__version__, np.__version__)
    return fingerprint(own_sources, processor, versions, numba.config.BOUNDSCHECK).digest


def _rebuild(payload: bytes) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    with global_compiler_lock:
        rtsys.initialize(cpu_target.target_context)
        if b"_numba_hashsecret" in payload:
            # Defines the symbols that string hashing links to. Too slow to do on every start.
            cpu_target.target_context.refresh()
        return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))


def _compile(source: Source) -> Compiled:
    import numba
    from numba.core.serialize import dumps

    from lsframework.native.tuning import ENTRY_PREFIX, Pipeline, is_portable

    if listener := on_compile.get():
        listener(source.name)
    with _compiling():
        function, signature = source.build()
        function.__qualname__ = ENTRY_PREFIX + _file_name(source.key.exact())
        # Loading the code imports its function's module, and this one is there already.
        function.__module__ = __name__
        compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, pipeline_class=Pipeline)(function)
        compiled.compile(signature)
    (result,) = compiled.overloads.values()
    # The last optimisation may cut a short text into pieces. The called code still has it whole.
    modules = (library._final_module for library in result.library._linking_libraries)
    constants = b"\n".join(str(one).encode() for each in modules for one in each.global_variables)
    whole = b"\n".join(match[0] for match in _UNPRINTABLE.finditer(constants))
    if not is_portable(result.library):
        return _keep(source.key.exact(), result, result.library._get_compiled_object() + whole)
    # A pickle ends by itself, so more can follow it.
    payload = dumps(result._reduce()) + whole
    cache.store(_file_name(source.key.digest), payload)
    return _keep(source.key.digest, result, payload)


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    from lsframework.native.dispatchers import forget
    from lsframework.native.tuning import failed_calls, tuned_code_generation

    with tuned_code_generation():
        # The compiler makes millions of objects, and few of them are garbage.
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and max(thresholds[0], 100_000))
        try:
            yield
        except Exception as error:
            # Numba tries a function again with other forms of the same types.
            calls = {function: (function, types) for function, types in reversed(failed_calls)}
            first = dict.fromkeys(function for function, _ in failed_calls)
            vars(error)["failed_calls"] = [calls[function] for function in first]
            forget(first)
            raise
        finally:
            failed_calls.clear()
            gc.set_threshold(*thresholds)
