"""Ctrl-C and SIGTERM: end the search and report, or leave at once if there is nothing to lose."""

from __future__ import annotations

import gc
import os
import signal
import threading
from collections.abc import Callable
from typing import Any


class Signals:
    """`stop_search` is set from the start of a search until its result is reported."""

    def __init__(self) -> None:
        self.stop_search: Callable[[], None] | None = None
        self.running_hooks: Callable[[], str] = str
        self.received = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Signals:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        # The collector would close the plugins' files in any order, and lose what they buffer.
        self.stop_search, self.running_hooks = None, str
        if self.received:
            # The process is about to end, and the last collections would be most of the wait.
            gc.freeze()

    def _handle(self, *_: object) -> None:
        self.received = True
        if self.stop_search is None:
            # An exception could be swallowed by a callback of the compiler.
            text = f"Interrupted before the search began: no solution.\n{self.running_hooks()}"
            os.write(2, text.encode())
            os._exit(1)
        self.stop_search()
