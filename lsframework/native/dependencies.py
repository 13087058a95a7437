"""All that a function's machine code depends on: as a hash, and as functions for Numba.

Numba's own cache watches one file per function, so it runs stale code after a helper changes.
Hashing the code objects that a function reaches also covers closures and notebook cells.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from lsframework.native.record import Layout, Record

_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "scipy", "llvmlite"}


def user_function(value: object) -> FunctionType | None:
    """The Python function behind `value`, unless Numba already knows it as a library's."""
    if isinstance(value, staticmethod | property):
        value = value.fget if isinstance(value, property) else value.__func__
    function = getattr(value, "py_func", value) if callable(value) else None
    if isinstance(function, FunctionType) and not _is_library(function.__module__):
        return function
    return None


def fingerprint(*parts: object) -> str:
    """A hash of functions, layouts and constants, and of everything that they refer to."""
    digest = hashlib.sha256()
    seen: set[int] = set()
    for part in parts:
        for text in _describe(part, (), seen):
            digest.update(text if isinstance(text, bytes) else text.encode())
            digest.update(b"\0")
    return digest.hexdigest()[:32]


def with_helpers_replaced(
    function: FunctionType, replace: Callable[[FunctionType], Any]
) -> FunctionType:
    """A copy of `function` that calls `replace(helper)` wherever it called a plain helper."""
    names = _names(function.__code__)

    def convert(value: Any, parents: tuple[object, ...] = ()) -> object:
        if helper := user_function(value):
            return replace(helper)
        if _is_namespace(value):
            stand_in = ModuleType(f"{value.__name__}_{fingerprint(function)}")
            for name, member in _members(value, names).items():
                if all(member is not parent for parent in parents):
                    setattr(stand_in, name, convert(member, (*parents, value)))
            return stand_in
        return value

    scope = {n: convert(function.__globals__[n]) for n in names if n in function.__globals__}
    scope["__name__"] = __name__
    cells = tuple(CellType(convert(cell.cell_contents)) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    # Cached objects from different processes share one symbol table: keep the symbols apart.
    copy.__qualname__ = f"{function.__name__}_{fingerprint(function)[:12]}"
    return copy


def reached_functions(roots: Iterable[object]) -> list[FunctionType]:
    """The plain functions among `roots`, and all that they name, at any depth."""
    found: dict[FunctionType, None] = {}

    def visit(value: Any, names: tuple[str, ...], parents: tuple[object, ...] = ()) -> None:
        if (function := user_function(value)) and function not in found:
            found[function] = None
            names = _names(function.__code__)
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            for reached in [*cells, *map(function.__globals__.get, names)]:
                visit(reached, names)
        elif _is_namespace(value) and value not in parents:
            for member in _members(value, names).values():
                visit(member, names, (*parents, value))

    for root in roots:
        visit(root, ())
    return list(found)


def _is_namespace(value: object) -> bool:
    """A module or a record's class, whose members are reached as `helpers.f` or `Parent.f`."""
    if isinstance(value, ModuleType):
        return not _is_library(value.__name__)
    return isinstance(value, type) and issubclass(value, Record)


def _members(namespace: Any, names: tuple[str, ...]) -> dict[str, object]:
    known = vars(namespace) if isinstance(namespace, ModuleType) else dir(namespace)
    return {name: getattr(namespace, name) for name in names if name in known}


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return tuple(dict.fromkeys(sum(inner, code.co_names)))


def _describe(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[str | bytes]:
    function = user_function(value)
    if function is not None:
        yield f"{type(value).__name__} {function.__name__}"
        if id(function) not in seen:
            seen.add(id(function))
            names = _names(function.__code__)
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            reached = [function.__globals__.get(name) for name in names]
            annotations = [str(annotation) for annotation in function.__annotations__.values()]
            parts = (function.__code__, function.__defaults__, annotations, cells, reached)
            yield from _describe(parts, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code
        parts_of_code = (value.co_consts, value.co_names, value.co_varnames, value.co_argcount)
        yield from _describe(parts_of_code, names, seen)
    elif isinstance(value, Layout):
        for field in value.fields:
            yield repr((field.name, field.kind, field.dtype, field.ndim, field.writable))
            yield from _describe(field.inner, names, seen)
        yield from _describe([*value.methods().items(), *value.constants], names, seen)
    elif _is_namespace(value):
        yield value.__name__
        if hash((id(value), names)) not in seen:
            seen.add(hash((id(value), names)))
            yield from _describe(list(_members(value, names).items()), names, seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}"
        yield value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
        yield repr(value)
    elif isinstance(value, type) and issubclass(value, Enum):
        yield repr(list(value))
    else:
        yield f"{getattr(value, '__name__', type(value).__name__)} {getattr(value, '_fields', '')}"
