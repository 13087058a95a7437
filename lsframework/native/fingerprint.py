"""A hash of all that a function's machine code depends on.

Numba's own cache watches one file per function, so it runs stale code after a helper changes.
Hashing the code objects that a function reaches also covers closures and notebook cells.

An object whose meaning is not known here in full is *opaque*. Code that is compiled with one is
never stored. So stored code is valid whichever opaque objects stand around it, as those of `setup`.
"""

from __future__ import annotations

import functools
import hashlib
import operator
import sys
import uuid
from collections.abc import Callable, Iterable
from enum import Enum
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from lsframework.native import interpreter
from lsframework.native.annotations import annotations_of
from lsframework.native.dependencies import (
    closure_of,
    globals_of,
    is_library,
    is_namespace,
    jit_settings,
    members,
    names_in,
    once_per_code,
    user_function,
)
from lsframework.native.plain import BrokenAnnotation, is_plain, returned_by
from lsframework.native.record import Layout, methods_of

_LITERALS = (NoneType, type(...), bool, int, float, complex, str, bytes, range)
# Numba copies a smaller array into the code, and refers to a larger one by its address.
_COPIED_BYTES = 10**6
# Homes of library functions that do not name their module.
_HOMES = ("numpy", "random", "numpy.random")
_HOMELESS = (np.ufunc, BuiltinFunctionType)

# The objects are kept, so that no other gets the same id.
_tokens: dict[int, tuple[object, str]] = {}


class Fingerprint(NamedTuple):
    digest: str
    opaque: tuple[object, ...] = ()

    def exact(self) -> str:
        """A hash that also tells opaque objects apart. With any, it holds for this process only."""
        tokens = [_tokens.setdefault(id(one), (one, uuid.uuid4().hex))[1] for one in self.opaque]
        return fingerprint(self.digest, *tokens).digest


def fingerprint(*parts: object) -> Fingerprint:
    """Of functions, layouts, constants and fingerprints, and of everything that they refer to."""
    description = _Description()
    for part in parts:
        description.reference(part, ())
    return description.fingerprint()


def fingerprint_of_layout(layout: Layout) -> Fingerprint:
    """`fingerprint(layout)`, from memory while all that it has read is still the same objects."""
    # The text tells apart constants that are equal, such as 1 and 1.0.
    memory = _memory_of(layout, repr(layout))
    for description, seen, known in memory:
        now = description.sources_now()
        is_same = len(now) == len(seen) and all(map(operator.is_, now, seen))
        # A new interpreter learns of the plain functions here, and may name them otherwise.
        if is_same and all(_name_of(each) == name for each, name in description.plain.items()):
            return known
    (description := _Description()).reference(layout, ())
    memory[:] = [(description, description.sources_now(), known := description.fingerprint())]
    return known


@functools.lru_cache(maxsize=128)
def _memory_of(layout: Layout, text: str) -> list[tuple[_Description, list[object], Fingerprint]]:
    return []


class _Description:
    def __init__(self) -> None:
        self.lines: list[tuple[object, ...]] = []
        self.opaque: list[object] = []
        self.plain: dict[FunctionType, str] = {}
        self._numbers: dict[object, int] = {}
        #: Each lists objects that were described, and that an edit would replace.
        self._sources: list[Callable[[], Iterable[object]]] = []

    def fingerprint(self) -> Fingerprint:
        digest = hashlib.sha256(repr(self.lines).encode()).hexdigest()[:32]
        return Fingerprint(digest, tuple(self.opaque))

    def sources_now(self) -> list[object]:
        return [each for source in self._sources for each in source()]

    def _distrust(self) -> None:
        """For an object that can change in place."""
        self._sources.append(lambda: [object()])

    def reference(self, value: Any, names: tuple[str, ...]) -> None:
        """What a global or a class holds. `names` are the attributes that may be read from it."""
        if type(value) in _LITERALS:
            self.constant(value)
        elif function := user_function(value):
            self._write(type(value).__name__, function.__name__)
            if is_plain(function):
                self._plain_function(function)
            else:
                self.constant(settings := jit_settings(value))
                if settings:
                    self._distrust()
                self._function(function)
        elif isinstance(value, Layout):
            self._layout(value)
        elif is_namespace(value):
            self._write("namespace", value.__name__)
            if self._is_new((id(value), names)):
                self._sources.append(lambda: members(value, names).values())
                self._references(members(value, names), names)
        else:
            self.constant(value)

    def constant(self, value: Any) -> None:
        kind = type(value)
        if kind in _LITERALS:
            return self._write(kind.__name__, value)
        self._write(kind.__name__)
        if kind is Fingerprint:
            self._write(value.digest)
            self.opaque += value.opaque
        elif isinstance(value, tuple):
            self._write(len(value), getattr(value, "_fields", ""))
            for item in value:
                self.constant(item)
        elif kind is slice:
            self.constant((value.start, value.stop, value.step))
        elif kind is frozenset:
            self.constant(tuple(sorted((fingerprint(one) for one in value), key=lambda x: x[0])))
        elif kind is CodeType:
            self.constant(_of_code(value))
        elif isinstance(value, np.dtype):
            self._write(repr(value))
        elif isinstance(value, np.generic) or _is_copied_array(value):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            self._write(repr(value.dtype), value.shape, value.strides, content)
            if isinstance(value, np.ndarray):
                self._distrust()
        elif isinstance(value, Enum):
            self.constant((value.name, value.value, kind))
        elif name := _library_name(value):
            self._write(name)
        elif isinstance(value, type):
            self._class(value)
        elif kind.__module__.startswith("numba.core.types."):
            self.constant(value.key)
        else:
            self.opaque.append(value)

    def _class(self, cls: Any) -> None:
        self._write(cls.__module__, *(base.__qualname__ for base in cls.__mro__))
        if issubclass(cls, Enum):
            self.constant(tuple((name, one.value) for name, one in cls.__members__.items()))
        elif issubclass(cls, tuple) and hasattr(cls, "_fields"):
            self.constant((cls._fields, cls.__new__.__defaults__))
        elif not issubclass(cls, BaseException):
            self.opaque.append(cls)

    def _function(self, function: FunctionType) -> None:
        if self._is_new(function):
            self._sources.append(lambda: _ingredients(function))
            defaults, keyword_defaults = function.__defaults__, function.__kwdefaults__
            annotations = [f"{name}: {kind}" for name, kind in annotations_of(function).items()]
            is_natural = hasattr(function, "has_natural_indices")
            self._write(bool(defaults or keyword_defaults), is_natural, *annotations)
            self.constant(_of_code(function.__code__))
            if defaults or keyword_defaults:
                self.constant((defaults, *(keyword_defaults or {}).items()))
            names = names_in(function.__code__)
            for value in closure_of(function):
                self.reference(value, names)
            self._references(globals_of(function), names)

    def _plain_function(self, function: FunctionType) -> None:
        try:
            result = str(returned_by(function))
        except BrokenAnnotation as error:
            # An error only if compiled code calls it.
            result = str(error)
        self._write("plain", self.plain.setdefault(function, _name_of(function)), result)
        self._sources.append(lambda: _ingredients(function))

    def _layout(self, layout: Layout) -> None:
        self._write("layout", len(layout.fields))
        for field in layout.fields:
            self._write(field.name, field.kind, field.dtype, field.ndim, field.writable)
            if field.inner:
                self._layout(field.inner)
        self._sources.append(lambda: methods_of(layout.owner).values())
        self._references(layout.methods, ())
        self.constant(layout.constants)

    def _references(self, values: dict[str, Any], names: tuple[str, ...]) -> None:
        self._write(*values)
        for value in values.values():
            self.reference(value, names)

    def _is_new(self, key: object) -> bool:
        """What comes again is described by its number, as names need not differ."""
        is_new = key not in self._numbers
        self._write(self._numbers.setdefault(key, len(self._numbers)))
        return is_new

    def _write(self, *words: object) -> None:
        self.lines.append(words)


def _name_of(function: FunctionType) -> str:
    return interpreter.current.get().name_of(function)


def _ingredients(function: FunctionType) -> list[object]:
    named = function.__kwdefaults__ or {}, annotations_of(function), vars(function)
    values = (value for each in (*named, globals_of(function)) for value in each.values())
    return [function.__code__, function.__defaults__, *closure_of(function), *values]


@once_per_code
def _of_code(code: CodeType) -> Fingerprint:
    """All but its place, so that moving a function compiles nothing."""
    return fingerprint(
        (code.co_code, code.co_exceptiontable, code.co_consts, code.co_flags),
        (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars),
        (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount),
    )


def _is_copied_array(value: Any) -> bool:
    is_array = type(value) is np.ndarray and not value.dtype.hasobject
    return is_array and value.nbytes <= _COPIED_BYTES and value.flags.forc


def _library_name(value: Any) -> str | None:
    """The name under which a library holds this very module, class or function."""
    if isinstance(value, ModuleType):
        return value.__name__ if is_library(value.__name__) else None
    if not callable(value) or not isinstance(name := getattr(value, "__name__", None), str):
        return None
    is_homeless = isinstance(value, _HOMELESS)
    for home in (getattr(value, "__module__", None) or "", *_HOMES * is_homeless):
        if is_library(home) and getattr(sys.modules.get(home), name, None) is value:
            return f"{home}.{name}"
    return None
