"""`@plain_python`: functions that stay interpreted, and what compiled callers know of them."""

from __future__ import annotations

import dis
import functools
import inspect
import itertools
import numbers
import operator
import typing
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from types import FunctionType, NoneType, UnionType
from typing import Any, TypeVar

import numpy as np

from lsframework.native.annotations import annotations_of

F = TypeVar("F")

#: Is given each outermost call of a plain function, as a function without arguments, to make it.
on_plain_call: ContextVar[Callable[..., Any] | None] = ContextVar("on_plain_call", default=None)

_MARK = "_is_plain_python"
_WRAPPERS = (property, staticmethod)
_CONSTANT_LOADS = ("LOAD_CONST", "LOAD_COMMON_CONSTANT")
_ANNOTATIONS = "None, int, float, bool, NDArray[np.int64] or another dtype, or a tuple[...] of them"


def plain_python(function: F) -> F:
    """Run this hook, method or helper interpreted, with any library. Its callers stay compiled.

    A method or helper returns what its annotation says.
    """
    marked = unwrapped(function)
    if not isinstance(marked, FunctionType):
        raise TypeError(f"@plain_python marks a function or a method, not {function!r}.")
    setattr(marked, _MARK, True)
    counted: Any = functools.wraps(marked)(_counting(marked))
    if isinstance(function, property):
        return typing.cast(F, function.getter(counted))
    return typing.cast(F, staticmethod(counted) if isinstance(function, staticmethod) else counted)


def call_counted(function: FunctionType, arguments: Any, keywords: dict[str, Any]) -> Any:
    """Call a plain function through `on_plain_call`, unless this is within another one."""
    if (listener := on_plain_call.get()) is None:
        return function(*arguments, **keywords)
    token = on_plain_call.set(None)
    try:
        return listener(functools.partial(function, *arguments, **keywords))
    finally:
        on_plain_call.reset(token)


def is_plain(function: object) -> bool:
    """Whether the function is marked with `@plain_python`."""
    function = unwrapped(function)
    return type(function) is FunctionType and hasattr(function, _MARK)


class BrokenAnnotation(TypeError):
    """A plain function's return annotation is missing, unusable, or not what it returned."""

    def __init__(self, function: FunctionType, text: str) -> None:
        super().__init__(f"the @plain_python function {function.__name__} {text}")
        self.function = function


@dataclass(frozen=True)
class Returned:
    """The type of a result. `kind` is a Python type, or "optional" for `parts[0] | None`."""

    kind: type | str
    parts: tuple[Returned, ...] = ()
    dtype: str = ""
    ndim: int = 0

    def converted(self, value: Any) -> Any:
        """`value` as exactly this type. Raises TypeError if that would change it."""
        kind = self.kind
        if type(value) is kind and kind in (NoneType, float, bool):
            return value
        if kind is int:
            return int(np.int64(operator.index(bool(value) if type(value) is np.bool_ else value)))
        if kind is float and isinstance(value, numbers.Real | np.bool_):
            return float(value)
        if kind is bool and isinstance(value, np.bool_):
            return bool(value)
        if kind == "optional":
            return None if value is None else self.parts[0].converted(value)
        if kind is tuple and isinstance(value, tuple) and len(value) == len(self.parts):
            return tuple(map(Returned.converted, self.parts, value))
        if kind is np.ndarray and (given := np.asarray(value)).ndim == self.ndim:
            if given.dtype == self.dtype and given.flags.carray:
                return given
            is_safe = not given.size or np.can_cast(given.dtype, self.dtype)
            if is_safe or np.can_cast(given.dtype, self.dtype, "same_kind"):
                array = np.require(given, self.dtype, ["C", "A", "W"])
                if is_safe or array.dtype.kind == "f" or np.array_equal(array, given):
                    return array
        raise TypeError

    def __str__(self) -> str:
        if self.kind is np.ndarray:
            return f"a {self.ndim}-dimensional array of {self.dtype}"
        if self.kind is tuple:
            return f"({', '.join(map(str, self.parts))})"
        if isinstance(self.kind, str):
            return f"{self.parts[0]} or None"
        return "None" if self.kind is NoneType else self.kind.__name__


def returned_by(function: FunctionType) -> Returned:
    """What the return annotation says. A function that returns nothing needs none."""
    annotations = annotations_of(function)
    if "return" not in annotations:
        if returns_only_none(inspect.unwrap(function)):
            return Returned(NoneType)
        raise BrokenAnnotation(function, f"needs a return annotation: {_ANNOTATIONS}.")
    annotation = annotations["return"]
    try:
        return _parsed(annotation, inspect.unwrap(function).__globals__)
    except Exception as error:
        cause = f" ({error})" * isinstance(error, NameError)
        shown = inspect.formatannotation(annotation)
        raise BrokenAnnotation(
            function, f"cannot return {shown}{cause}. Annotate it with {_ANNOTATIONS}."
        ) from None


def returns_only_none(function: FunctionType) -> bool:
    ends = [
        before.opname in _CONSTANT_LOADS and before.argval is None and not end.is_jump_target
        if end.opname == "RETURN_VALUE"
        else end.argval is None
        for before, end in itertools.pairwise(dis.get_instructions(function))
        if end.opname in ("RETURN_VALUE", "RETURN_CONST")
    ]
    return all(ends)


def unwrapped(member: Any) -> Any:
    """What stands under `@property`, `@staticmethod` and `@plain_python`."""
    if isinstance(member, _WRAPPERS):
        member = member.fget if isinstance(member, property) else member.__func__
    is_counting = type(member) is FunctionType and member.__code__ is _COUNTING_CODE
    return member.__wrapped__ if is_counting else member


def _counting(function: Any) -> Callable[..., Any]:
    """Uncompiled callers must count like machine code, or jit=false would make other steps."""
    return lambda *arguments, **keywords: call_counted(function, arguments, keywords)


_COUNTING_CODE = _counting(None).__code__


def _parsed(annotation: Any, scope: dict[str, Any]) -> Returned:
    while isinstance(annotation, str):
        annotation = eval(annotation, scope)
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if hasattr(origin or annotation, "__value__"):
        # An alias made by a `type` statement, as NDArray is in some versions of NumPy.
        return _parsed(origin.__value__[arguments] if origin else annotation.__value__, scope)
    if origin is tuple:
        return Returned(tuple, tuple(_parsed(part, scope) for part in arguments))
    if origin in (UnionType, typing.Union):
        (present,) = set(arguments) - {NoneType}
        return Returned("optional", (_parsed(present, scope),))
    if origin is np.ndarray:
        axes, dtype = typing.get_args(arguments[0]), np.dtype(typing.get_args(arguments[1])[0])
        if dtype.kind in "biuf":
            return Returned(
                np.ndarray, (), dtype.name, len(axes) if axes and ... not in axes else 1
            )
    if annotation in (None, NoneType):
        return Returned(NoneType)
    for kind, twin in ((bool, np.bool_), (int, np.integer), (float, np.floating)):
        if issubclass(annotation, kind | twin):
            return Returned(kind)
    raise TypeError
