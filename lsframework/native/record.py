"""Python objects whose numbers and arrays compiled code can use in place."""

from __future__ import annotations

import functools
import operator
import struct
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

_SCALARS: dict[str, tuple[type, ...]] = {
    "bool": (bool, np.bool_),
    "int": (int, np.integer),
    "float": (float, np.floating),
}
_ANY_SCALAR = sum(_SCALARS.values(), ())
_FORMATS = {"bool": "?7x" if sys.byteorder == "little" else "7x?", "int": "q", "float": "d"}
_METHODS = (FunctionType, staticmethod, property)
# NumPy works a dtype's name out anew each time.
_name_of = functools.cache(operator.attrgetter("name"))
#: The word that leads from a struct back to its `Mirror`.
MIRROR_OFFSET = -1
#: The words of a row in a table of hooks: one cache line, which starts with two addresses.
HOOK_ROW_WORDS = 8


class Record:
    """An object that compiled code can use: its numbers, arrays, inner records and methods.

    Attributes of any other type stay available to Python alone.
    """


class Field(NamedTuple):
    """One attribute of a record, at `offset` 8-byte words into its C struct."""

    name: str
    kind: str
    offset: int
    dtype: str = ""
    ndim: int = 0
    writable: bool = True
    inner: Layout | None = None


@dataclass(frozen=True)
class Layout:
    """The C struct of a record: what its compiled methods are specialised on."""

    owner: type
    fields: tuple[Field, ...]
    python_only: tuple[str, ...]
    #: Text and tuples that the class declares. Their values are compiled in.
    constants: tuple[tuple[str, object], ...]

    @functools.cached_property
    def methods(self) -> dict[str, Any]:
        return methods_of(self.owner)


def _members_of(owner: type) -> dict[str, Any]:
    """What the class has or inherits, without what it overrides."""
    found: dict[str, Any] = {}
    for cls in owner.__mro__[-2::-1]:
        found |= vars(cls).copy()
    return {name: member for name, member in found.items() if name[:2] != "__"}


def methods_of(owner: type) -> dict[str, Any]:
    """Plain methods, static methods and properties."""
    members = sorted(_members_of(owner).items())
    return {name: member for name, member in members if isinstance(member, _METHODS)}


class Mirror:
    """The C struct of one record. Arrays are shared; numbers are copied by `push` and `pull`.

    With `used`, attributes of other names are left to Python, which may then change their type.
    `known` has the mirrors so far, by their record's id: two structs of one record would diverge.
    """

    def __init__(
        self,
        record: Record,
        used: Collection[str] | None = None,
        known: dict[int, Mirror] | None = None,
    ) -> None:
        self.record = record
        known = {} if known is None else known
        self.inner: list[Mirror] = []
        # The struct holds bare pointers, so their targets must outlive any rebinding in Python.
        self._targets: dict[str, object] = {}
        attributes = _attributes(record)
        wanted = {name: value for name, value in attributes.items() if used is None or name in used}
        # The numbers come first, so that one call copies them all.
        self._kinds = {name: kind for name in wanted if (kind := _scalar_kind(wanted[name]))}
        fields = [Field(*pair, offset) for offset, pair in enumerate(self._kinds.items())]
        words, constants = [0] * len(fields), []
        for name, value in wanted.items():
            if name in self._kinds:
                continue
            if isinstance(value, Record) and id(value) not in known:
                known[id(value)] = Mirror(value, used, known)
            if field := self._add_pointer(name, value, words, known):
                fields.append(field)
                self._targets[name] = getattr(record, name)
            elif hasattr(type(record), name) and _is_constant(value):
                constants.append((name, value))
        python_only = (
            attributes.keys() - self._kinds - self._targets.keys() - dict(constants).keys()
        )
        self.layout = Layout(
            type(record), tuple(fields), tuple(sorted(python_only)), tuple(constants)
        )
        # Padding keeps the structs of two threads on different cache lines.
        self._words = np.array([id(self), *words, *[0] * 16], dtype=np.int64)[-MIRROR_OFFSET:]
        self._bytes = self._words.data.cast("B")
        self._numbers = struct.Struct(
            "=" + "".join(map(_FORMATS.__getitem__, self._kinds.values()))
        )
        # With those of the class among them, all are read from one dict, which is much faster.
        vars(record).update({name: wanted[name] for name in self._kinds} | self._targets)
        self._get_numbers, self._set_numbers = _getter(self._kinds), _setter(*self._kinds)
        long = {
            name: target
            for name, target in self._targets.items()
            if isinstance(target, np.ndarray) and target.size > 1
        }
        self._get_long_arrays, self._long_arrays = _getter(long), tuple(long.values())
        self._other_targets = [item for item in self._targets.items() if item[0] not in long]
        self.address = self._words.ctypes.data
        self.push()

    def _add_pointer(
        self, name: str, value: object, words: list[int], known: dict[int, Mirror]
    ) -> Field | None:
        offset = len(words)
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim:
            if not value.flags.c_contiguous:
                value = np.ascontiguousarray(value)
                setattr(self.record, name, value)
            words += [value.ctypes.data, *value.shape]
            return Field(
                name, "array", offset, _name_of(value.dtype), value.ndim, value.flags.writeable
            )
        if isinstance(value, Record):
            self.inner.append(known[id(value)])
            words.append(self.inner[-1].address)
            return Field(name, "record", offset, inner=self.inner[-1].layout)
        return None

    def arrays(self) -> list[np.ndarray]:
        """All that the struct points to, at any depth."""
        own = [target for target in self._targets.values() if isinstance(target, np.ndarray)]
        return own + [array for inner in self.inner for array in inner.arrays()]

    def push(self) -> None:
        """Copy the record's numbers into the struct."""
        attributes = vars(self.record)
        numbers = self._get_numbers(attributes)
        try:
            self._bytes[: self._numbers.size] = self._numbers.pack(*numbers)
        except (struct.error, TypeError, ValueError, OverflowError):
            self._numbers.pack_into(self._bytes, 0, *list(map(self._fitted, self._kinds)))
        try:
            # Tuples compare by identity first, and a long array is never simply equal to another.
            if self._get_long_arrays(attributes) != self._long_arrays:
                self._refuse_replacement()
        except ValueError:
            self._refuse_replacement()
        for name, target in self._other_targets:
            if attributes[name] is not target:
                self._refuse_replacement()
        for inner in self.inner:
            inner.push()

    def pull(self) -> None:
        """Copy the struct's numbers back into the record."""
        self._set_numbers(vars(self.record), self._numbers.unpack_from(self._bytes))
        for inner in self.inner:
            inner.pull()

    def _fitted(self, name: str) -> object:
        value, kind = getattr(self.record, name), self._kinds[name]
        if _scalar_kind(value) and kind != "int":
            return value
        if _scalar_kind(value) and value % 1 == 0 and -(2**63) <= int(value) < 2**63:
            return int(value)
        hint = " Set it up as a float (0.0)." * bool(_scalar_kind(value))
        raise TypeError(
            f"{type(self.record).__name__}.{name} was set up as {kind}, and compiled code uses it, "
            f"so it cannot become {value!r}.{hint}"
        )

    def _refuse_replacement(self) -> None:
        for name, target in self._targets.items():
            if getattr(self.record, name) is not target:
                setattr(self.record, name, target)
                hint = f" Write into it: {name}[:] = ..." * isinstance(target, np.ndarray)
                raise TypeError(
                    f"Compiled code uses {type(self.record).__name__}.{name}, so it cannot be "
                    f"replaced.{hint}"
                ) from None


def _scalar_kind(value: object) -> str | None:
    if isinstance(value, _ANY_SCALAR):
        for kind, classes in _SCALARS.items():
            if isinstance(value, classes):
                return kind
    return None


def _getter(names: Collection[str]) -> Callable[[dict[str, Any]], tuple[Any, ...]]:
    if len(names) > 1:
        return operator.itemgetter(*names)
    if not names:
        return lambda attributes: ()
    (name,) = names
    return lambda attributes: (attributes[name],)


@functools.lru_cache(maxsize=256)
def _setter(*names: str) -> Callable[[dict[str, Any], tuple[Any, ...]], None]:
    """One assignment to all, which is much quicker than `update`. Every plain call makes it."""
    targets = ", ".join(f"attributes[{str.__repr__(name)}]" for name in names)
    scope: dict[str, Any] = {}
    exec(f"def assign(attributes, values): [{targets}] = values", scope)
    return scope["assign"]


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, (int, float, str))


def _attributes(record: Record) -> dict[str, object]:
    """Class-level constants and instance attributes, in an order that does not vary."""
    found = {
        name: value
        for name, value in _members_of(type(record)).items()
        if type(value) is not FunctionType
        and (isinstance(value, (np.ndarray, np.generic)) or _is_constant(value))
    }
    return dict(sorted((found | vars(record)).items()))
