"""The Python side of calls between machine code and `@plain_python` functions."""

from __future__ import annotations

import contextlib
import reprlib
import traceback
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import FunctionType
from typing import Any

import numpy as np

from lsframework.native.plain import BrokenAnnotation, Returned, call_counted, returned_by
from lsframework.native.record import Mirror

#: Machine code finds `current` under this symbol, which is bound anew in each process.
SYMBOL = "lsframework_current_interpreter"
current: ContextVar[Interpreter] = ContextVar("interpreter")


class PlainFailure(Exception):
    """Passes through machine code in the place of `Interpreter.error`."""


class Interpreter:
    """Serves the machine code of one search.

    That code knows a plain function by a name alone, so it outlasts edits of the function, and
    serves all closures of it. While Python runs, the numbers of the *open* records are in the
    Python objects. All others are in their structs.
    """

    def __init__(self) -> None:
        #: The first is open in every call, since any object may hold a reference to it.
        self.mirrors: list[Mirror] = []
        #: Owns the memory of arrays that machine code passes, for as long as Python keeps one.
        self.arrays: list[np.ndarray] = []
        self.error: BaseException | None = None
        self._names: dict[FunctionType, str] = {}
        self._functions: dict[str, FunctionType] = {}
        self._results: dict[str, Returned] = {}
        self._open: list[Mirror] = []

    def mirror(self, mirror: Mirror) -> Mirror:
        self.mirrors.append(mirror)
        self.arrays += mirror.arrays()
        return mirror

    def name_of(self, function: FunctionType) -> str:
        if function not in self._names:
            name = function.__qualname__
            while name in self._functions:
                name += "'"
            self._names[function], self._functions[name] = name, function
        return self._names[function]

    @contextlib.contextmanager
    def naming(self) -> Iterator[None]:
        """Code that is looked up or compiled meanwhile is for this interpreter."""
        token = current.set(self)
        try:
            yield
        finally:
            current.reset(token)

    @property
    def is_in_plain_call(self) -> bool:
        return bool(self._open)

    def enter(self, code: Callable[..., Any], *arguments: int) -> Any:
        """Run machine code, from outside or from within a plain function."""
        mirrors = self._open or self.mirrors
        for mirror in mirrors:
            mirror.push()
        token = current.set(self)
        try:
            result = code(*arguments)
            # Compiled code can catch what a plain function raises, but must not swallow Ctrl-C.
            if self.error is None or isinstance(self.error, Exception):
                return result
        except PlainFailure:
            pass
        finally:
            error, self.error = self.error, None
            current.reset(token)
            _pull_all(mirrors)
        assert error is not None
        raise error

    def call(self, name: str, keywords: str, *given: Any) -> Any:
        """Called by machine code. The last of `given` are for the comma-separated `keywords`."""
        if self.error is not None and not isinstance(self.error, Exception):
            raise self.error
        function, opened = self._functions[name], self.mirrors[:1]
        arguments = _with_records(given, opened)
        named = {key: arguments.pop() for key in keywords.split(",")[::-1]} if keywords else {}
        for mirror in opened:
            mirror.pull()
        outer = self._open
        try:
            self._open = opened
            result = call_counted(function, arguments, named)
        finally:
            self._open = outer
            for mirror in opened:
                mirror.push()
        if name not in self._results:
            self._results[name] = returned_by(function)
        try:
            return self._results[name].converted(result)
        except (TypeError, ValueError, OverflowError):
            text = f"returned {_shown(result)}, but its annotation says {self._results[name]}."
            raise BrokenAnnotation(function, text) from None


def arose_in_plain_python(error: BaseException) -> bool:
    """Whether machine code only passed the error on, so that its traceback has the line."""
    crossings = (Interpreter.enter.__code__, Interpreter.call.__code__)
    codes = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    return [code for code in codes if code in crossings][-1:] == [Interpreter.call.__code__]


def _pull_all(mirrors: list[Mirror]) -> None:
    try:
        for mirror in mirrors:
            mirror.pull()
    except KeyboardInterrupt:
        # The run goes on to report its best point, from numbers that must belong together.
        _pull_all(mirrors)
        raise


def _with_records(values: tuple[Any, ...], opened: list[Mirror]) -> list[Any]:
    """Machine code passes a record as its mirror."""
    found = list(values)
    for index, value in enumerate(values):
        if type(value) is Mirror:
            found[index] = value.record
            if value not in opened:
                opened.append(value)
        elif type(value) is tuple:
            found[index] = tuple(_with_records(value, opened))
    return found


def _shown(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"a {value.ndim}-dimensional array of {value.dtype}"
    return reprlib.repr(value)
