"""The time that plugins take before the first step."""

from __future__ import annotations

import time


class Stopwatch:
    """Runs inside each `with`. A run's clock starts from its `seconds`."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._started
