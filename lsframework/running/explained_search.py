"""The search that runs use: it explains its failures, and audits the watched plugins."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from lsframework.composition.kinds import Plugin
from lsframework.debug.audit import Audit
from lsframework.debug.crash import CrashNote
from lsframework.debug.failure import (
    describe_hook_failure,
    reproduced,
    silenced,
    with_mixed_model_hint,
)
from lsframework.errors import PluginError
from lsframework.running.workers import calling, driving
from lsframework.search.engine import Search


class ExplainedSearch(Search):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._crash_note: CrashNote | None = None
        super().__init__(*arguments, **keywords)
        self.audit = Audit(self) if self.watched else None

    def construct(self) -> None:
        try:
            with self._driven():
                super().construct()
        except Exception as error:
            if self.settings.jit:
                # Plain Python fails at the same place, and knows the line.
                with silenced(True):
                    self.twin(jit=False)
            raise describe_hook_failure(self, error) from error

    def advance(self, last_step: int) -> None:
        if self.audit:
            with self._driven():
                self.audit.inspect()
            last_step = min(last_step, self.audit.next_stop())
        try:
            with self._driven():
                super().advance(last_step)
        except Exception as error:
            search, cause = reproduced(self, error) if self.settings.jit else (self, error)
            if search.state._failure[0] < 0:
                raise PluginError(f"The search failed: {error}") from error
            raise describe_hook_failure(search, cause) from cause
        if self.audit:
            with self._driven():
                self.audit.inspect()

    def rerun(self, last_step: int, seconds: float | None, compiled: bool = True) -> None:
        with self._driven():
            super().rerun(last_step, seconds, compiled)

    def close(self) -> None:
        super().close()
        self.audit = None

    def _call_in_python(self, name: str, instance: Plugin, hook: str) -> bool:
        with driving(self), calling(name, hook, getattr(type(instance), hook, None)):
            try:
                return super()._call_in_python(name, instance, hook)
            except PluginError as error:
                raise with_mixed_model_hint(error, self.state, instance) from error.__cause__

    @contextlib.contextmanager
    def _driven(self) -> Iterator[None]:
        if self.settings.jit and self.config.outside_names:
            self._crash_note = self._crash_note or CrashNote(self)
            self._crash_note.post()
        with driving(self):
            yield
