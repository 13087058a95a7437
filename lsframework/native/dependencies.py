"""What a function refers to: helpers, constants and modules."""

from __future__ import annotations

import builtins
import dis
import functools
import inspect
import os
import sys
import weakref
from collections.abc import Callable, Iterable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeVar

from lsframework.native.plain import is_plain, unwrapped
from lsframework.native.record import Record

T = TypeVar("T")

_LIBRARIES = ("numpy", "numba", "scipy", "llvmlite")
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_STANDARD_FOLDER = os.path.dirname(inspect.__file__)


class JitSettings(NamedTuple):
    """What a helper's own `@njit` says."""

    options: tuple[tuple[str, object], ...]
    local_types: tuple[tuple[str, object], ...]
    #: The type of the result, then those of the arguments. Without any, all types are allowed.
    signatures: tuple[tuple[Any, ...], ...]


def once_per_code(study: Callable[[CodeType], T]) -> Callable[[CodeType], T]:
    """A cache by identity, which is quicker than by hash and keeps no code alive."""
    results: dict[int, T] = {}

    @functools.wraps(study)
    def cached(code: CodeType) -> T:
        if id(code) not in results:
            results[id(code)] = study(code)
            weakref.finalize(code, results.pop, id(code), None)
        return results[id(code)]

    return cached


def user_function(value: object) -> FunctionType | None:
    """The Python function behind `value`, unless Numba is to take `value` as it is."""
    if not callable(value) and not isinstance(value, property):
        return None
    value = unwrapped(value)
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType) or _needs_own_compiler(value):
        return None
    return function if not is_library(function.__module__) or is_plain(function) else None


def jit_settings(helper: object) -> JitSettings | None:
    jitted: Any = unwrapped(helper)
    if not hasattr(jitted, "targetoptions"):
        return None
    options = {
        k: frozenset(v) if isinstance(v, set) else v for k, v in jitted.targetoptions.items()
    }
    signatures = () if jitted._can_compile else jitted.nopython_signatures
    return JitSettings(
        tuple(sorted(options.items())),
        tuple(sorted(jitted.locals.items())),
        tuple((signature.return_type, *signature.args) for signature in signatures),
    )


def globals_of(function: FunctionType) -> dict[str, object]:
    """The globals and built-ins that the function reads."""
    found, own = {}, function.__globals__
    for name in _global_names(function.__code__):
        if name in (scope := own if name in own else vars(builtins)):
            found[name] = scope[name]
    return found


def closure_of(function: FunctionType) -> list[object]:
    """The values of the outer variables. One that is not yet assigned counts as None."""
    if not function.__closure__:
        return []
    return [None if cell == CellType() else cell.cell_contents for cell in function.__closure__]


def reached_functions(roots: Iterable[object], through_plain: bool = True) -> list[FunctionType]:
    """The functions among `roots`, and all that they name, at any depth.

    From a `@plain_python` function, the search stays in its folder: it may use any library.
    """
    found: dict[FunctionType, None] = {}

    def visit(value: Any, names: tuple[str, ...], folder: str | None, *parents: object) -> None:
        if (function := user_function(value)) and function not in found:
            own_folder = _folder_of(function.__code__)
            if folder not in (None, own_folder):
                return
            found[function] = None
            if is_plain(function):
                if not through_plain:
                    return
                folder = own_folder
            names = names_in(function.__code__)
            for reached in [*closure_of(function), *globals_of(function).values()]:
                visit(reached, names, folder)
        elif is_namespace(value) and value not in parents:
            for member in members(value, names).values():
                visit(member, names, folder, *parents, value)

    for root in roots:
        visit(root, (), None)
    return list(found)


def compiled_names(roots: Iterable[object], classes: Iterable[type]) -> set[str]:
    """The attributes that machine code for `roots` can use, given its records' classes."""
    names: set[str] = set()
    classes = set(classes)
    while roots:
        functions = [each for each in reached_functions(roots, False) if not is_plain(each)]
        new = {name for function in functions for name in names_in(function.__code__)} - names
        names |= new
        roots = [inspect.getattr_static(cls, n) for cls in classes for n in new if hasattr(cls, n)]
    return names


def is_namespace(value: object) -> bool:
    """A module or a record's class, whose members are reached as `helpers.f` or `Parent.f`."""
    if isinstance(value, ModuleType):
        return not is_library(value.__name__, value)
    return isinstance(value, type) and issubclass(value, Record)


def members(namespace: Any, names: tuple[str, ...]) -> dict[str, object]:
    known = vars(namespace) if isinstance(namespace, ModuleType) else set(dir(namespace))
    return {name: getattr(namespace, name) for name in names if name in known}


def is_library(name: str | None, module: ModuleType | None = None) -> bool:
    """Whether Numba knows the module of this name, if anyone does."""
    package = (name or "").partition(".")[0]
    if package not in sys.stdlib_module_names:
        return package in _LIBRARIES
    # A user's statistics.py hides the standard one.
    file = getattr(module or sys.modules.get(package), "__file__", None) or ""
    return not file.endswith(".py") or file.startswith(_STANDARD_FOLDER)


@once_per_code
def names_in(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that the code or its inner functions name."""
    return tuple(dict.fromkeys(name for each in _with_inner(code) for name in each.co_names))


@once_per_code
def _global_names(code: CodeType) -> tuple[str, ...]:
    # Many times faster than dis, and every start of a run does this for all its code.
    names, high = [], 0
    for each in _with_inner(code):
        for operation, low in zip(each.co_code[::2], each.co_code[1::2]):
            if operation == _LOAD_GLOBAL:
                names.append(each.co_names[(high | low) >> 1])
            high = (high | low) << 8 if operation == dis.EXTENDED_ARG else 0
    return tuple(dict.fromkeys(names))


@once_per_code
def _folder_of(code: CodeType) -> str:
    return os.path.dirname(code.co_filename)


def _with_inner(code: CodeType) -> list[CodeType]:
    inner = (_with_inner(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(inner, [code])


def _needs_own_compiler(value: Any) -> bool:
    if not hasattr(value, "targetoptions"):
        return False
    options, pipeline = value.targetoptions, value._compiler.pipeline_class
    is_special = options.get("parallel") or options.get("forceobj")
    return bool(is_special) or not is_library(pipeline.__module__)
