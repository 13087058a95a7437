"""`Alternation` and `Pump` as release 0.2.0 had them, for copies of its `linearization` plugin."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

from lsframework.plugin import State
from lsframework_strategies.linearization import alternation, pump


class _Blocking:
    """Stands for an object whose methods pause, and runs each of them to its end."""

    def __init__(self, inner: object) -> None:
        vars(self)["inner"] = inner

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.inner, name, value)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.inner, name)
        return (lambda *arguments: _finished(member(*arguments))) if callable(member) else member


class Alternation(_Blocking):
    def __init__(self, state: State, work: float) -> None:
        super().__init__(alternation.Alternation(state, work))


class Pump(_Blocking):
    def __init__(self, state: State, halves: Alternation) -> None:
        super().__init__(pump.Pump(state, halves.inner))


def _finished(result: Any) -> Any:
    while isinstance(result, Generator):
        try:
            next(result)
        except StopIteration as end:
            return end.value
    return result
