"""Python objects whose numbers and arrays compiled code can use in place."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

_SCALARS: dict[str, tuple[type, ...]] = {
    "bool": (bool, np.bool_),
    "int": (int, np.integer),
    "float": (float, np.floating),
}


class Record:
    """An object that compiled code can use: its numbers, arrays, inner records and methods.

    Attributes of any other type stay available to Python alone.
    """


def window(array: np.ndarray, start: int, end: int) -> np.ndarray:
    """`array[start:end]`, for bounds that are known to be in order and within the array."""
    return array[start:end]


def _compiled_window() -> Any:
    from lsframework.native import record_type

    return record_type.window


window.compiled_form = _compiled_window  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Field:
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

    def methods(self) -> dict[str, Any]:
        """Plain methods, static methods and properties."""
        found = inspect.getmembers_static(
            self.owner, lambda member: isinstance(member, FunctionType | staticmethod | property)
        )
        return {name: method for name, method in found if not name.startswith("__")}


class Mirror:
    """The C struct of one record. Arrays are shared; numbers are copied by `push` and `pull`."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._inner: list[Mirror] = []
        # The struct holds bare pointers, so the arrays must outlive any rebinding in Python.
        self._arrays: list[np.ndarray] = []
        words: list[int] = []
        fields, python_only, constants = [], [], []
        for name, value in _attributes(record).items():
            field = self._add_field(name, value, words)
            if field is not None:
                fields.append(field)
            elif hasattr(type(record), name) and _is_constant(value):
                constants.append((name, value))
            else:
                python_only.append(name)
        self.layout = Layout(type(record), tuple(fields), tuple(python_only), tuple(constants))
        # Padding keeps the structs of two threads on different cache lines.
        self._words = np.array(words + [0] * 16, dtype=np.int64)
        self._floats = self._words.view(np.float64)
        self._scalars = [field for field in fields if field.kind in _SCALARS]
        self.address = self._words.ctypes.data
        self.push()

    def _add_field(self, name: str, value: object, words: list[int]) -> Field | None:
        offset = len(words)
        for kind, classes in _SCALARS.items():
            if isinstance(value, classes):
                words.append(0)
                return Field(name, kind, offset)
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim:
            if not value.flags.c_contiguous:
                value = np.ascontiguousarray(value)
                setattr(self.record, name, value)
            self._arrays.append(value)
            words += [value.ctypes.data, *value.shape]
            return Field(name, "array", offset, value.dtype.name, value.ndim, value.flags.writeable)
        if isinstance(value, Record):
            self._inner.append(Mirror(value))
            words.append(self._inner[-1].address)
            return Field(name, "record", offset, inner=self._inner[-1].layout)
        return None

    def push(self) -> None:
        """Copy the record's numbers into the struct."""
        for field in self._scalars:
            target = self._floats if field.kind == "float" else self._words
            target[field.offset] = getattr(self.record, field.name)
        for inner in self._inner:
            inner.push()

    def pull(self) -> None:
        """Copy the struct's numbers back into the record."""
        words, floats, attributes = self._words.tolist(), self._floats.tolist(), vars(self.record)
        for field in self._scalars:
            value = floats[field.offset] if field.kind == "float" else words[field.offset]
            attributes[field.name] = bool(value) if field.kind == "bool" else value
        for inner in self._inner:
            inner.pull()


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str)


def _attributes(record: Record) -> dict[str, object]:
    """Class-level constants and instance attributes, in an order that does not vary."""
    found: dict[str, object] = {}
    for owner in reversed(type(record).__mro__):
        found |= {
            name: value
            for name, value in vars(owner).items()
            if not name.startswith("__")
            and (isinstance(value, np.ndarray | np.generic) or _is_constant(value))
        }
    return dict(sorted((found | vars(record)).items()))
