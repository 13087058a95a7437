"""Hands functions to Numba, with the helpers that they call. Imported only to compile."""

from __future__ import annotations

import functools
from collections.abc import Collection
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core.typing.templates import builtin_registry

from lsframework.native.annotations import without_annotations
from lsframework.native.dependencies import (
    closure_of,
    globals_of,
    is_library,
    is_namespace,
    jit_settings,
    members,
    names_in,
    reached_functions,
    user_function,
)
from lsframework.native.fingerprint import fingerprint
from lsframework.native.plain import is_plain
from lsframework.native.plain_calls import plain_callee
from lsframework.native.tuning import Pipeline

# Shorter functions are always inlined; LLVM overrates their cost because of the error paths.
_INLINED_BYTECODE_BYTES = 1400

_dispatchers: dict[str, Any] = {}


def dispatcher(helper: object, checked: bool) -> Any:
    """`helper` for other compiled code to call. Its own `@njit`, if it has one, still holds."""
    function = user_function(helper)
    assert function is not None
    if hasattr(function, "compiled_form"):
        return function.compiled_form()
    if is_plain(function):
        return plain_callee(function)
    code, own = function.__code__, jit_settings(helper)
    # The place is in the key for the sake of error messages.
    place = (code.co_filename, code.co_firstlineno, code.co_linetable)
    key = fingerprint(function, own, place, checked).exact()
    if key in _dispatchers:
        return _dispatchers[key]
    # Left open, these two would be those of whichever caller came first.
    options: dict[str, Any] = {"fastmath": False, "error_model": "python"}
    if own:
        options = {k: set(v) if isinstance(v, frozenset) else v for k, v in own.options}
        options["locals"] = dict(own.local_types)
    options.setdefault("forceinline", len(code.co_code) < _INLINED_BYTECODE_BYTES)
    options["boundscheck"] = checked or bool(options.get("boundscheck"))
    options |= {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Registered before its helpers are, so that recursion ends.
    compiled = numba.jit(pipeline_class=Pipeline, **options)(without_annotations(function))
    _dispatchers[key] = compiled
    try:
        copy = with_compiled_helpers(function, checked)
        # Cached objects from different processes share one symbol table: keep the symbols apart.
        copy.__qualname__ = f"{function.__name__}_{key[:12]}"
        compiled.py_func = compiled._compiler.py_func = copy
        if own and own.signatures:
            for result, *arguments in own.signatures:
                compiled.compile(result(*arguments))
            compiled.disable_compile()
    except BaseException:
        del _dispatchers[key]
        raise
    return compiled


def forget(failed: Collection[FunctionType]) -> None:
    """Numba would repeat their errors from memory, and without saying which functions failed."""
    for key in [key for key, compiled in _dispatchers.items() if compiled.py_func in failed]:
        del _dispatchers[key]


def with_compiled_helpers(function: FunctionType, checked: bool) -> FunctionType:
    """A copy of `function` that calls a dispatcher wherever it called a helper."""
    names, mark = names_in(function.__code__), fingerprint(function)

    def convert(value: Any, parents: tuple[object, ...] = ()) -> object:
        if user_function(value):
            return dispatcher(value, checked)
        if is_namespace(value):
            stand_in = ModuleType(f"{value.__name__}_{mark.exact()}")
            for name, member in members(value, names).items():
                if all(member is not parent for parent in parents):
                    setattr(stand_in, name, convert(member, (*parents, value)))
            return stand_in
        return value

    scope = {name: convert(value) for name, value in globals_of(function).items()}
    scope["__name__"] = __name__
    cells = tuple(CellType(convert(value)) for value in closure_of(function))
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    vars(copy)["has_natural_indices"] = hasattr(function, "has_natural_indices")
    vars(copy)["is_opaque"] = bool(mark.opaque) or _may_use_overload(function)
    return copy


def _may_use_overload(function: FunctionType) -> bool:
    """Whether it names something to which a user's `@overload` or the like gives a meaning."""
    templates = (*builtin_registry.functions, *builtin_registry.attributes)
    overloaded = set(map(_overloaded_by_user, templates)) - {None}
    for reached in reached_functions([function], through_plain=False) if overloaded else ():
        values = [value for value in globals_of(reached).values() if not user_function(value)]
        true_names = [value.__name__ for value in values if hasattr(value, "__name__")]
        if overloaded.intersection((*names_in(reached.__code__), *true_names)):
            return True
    return False


@functools.cache
def _overloaded_by_user(template: Any) -> str | None:
    if is_library(getattr(template, "_overload_func", numba.jit).__module__ or "numba"):
        return None
    return getattr(template, "_attr", None) or getattr(template.key, "__name__", "")
