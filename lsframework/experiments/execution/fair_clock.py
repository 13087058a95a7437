"""A worker's time, without that which it spent waiting for a processor on a busy machine."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

_SAMPLE_SECONDS = 0.25
# In /proc/ID/stat, after the name: the ticks of the process and of its children that have ended.
_TICKS = slice(11, 15)


class FairClock:
    """Counts processor time while the process or a descendant wants to run, and else wall time.

    Without Linux's /proc, it is a plain clock.
    """

    def __init__(self, process_id: int) -> None:
        self._process_id = process_id
        self._seconds, self._ticks, self._sampled_at = 0.0, 0, time.monotonic()

    def read(self) -> float:
        """It may be ahead by the time between two samples, which the next one corrects."""
        if time.monotonic() - self._sampled_at >= _SAMPLE_SECONDS:
            self._sample()
        return self._seconds + time.monotonic() - self._sampled_at

    def has_passed(self, deadline: float) -> bool:
        if self.read() >= deadline:
            self._sample()
        return self._seconds >= deadline

    def _sample(self) -> None:
        usages, now = list(_usages(self._process_id)), time.monotonic()
        passed, ticks = now - self._sampled_at, sum(ticks for ticks, _ in usages)
        if any(wants_to_run for _, wants_to_run in usages):
            passed = min(passed, max(0, ticks - self._ticks) / os.sysconf("SC_CLK_TCK"))
        self._seconds, self._ticks, self._sampled_at = self._seconds + passed, ticks, now


def _usages(process_id: int) -> Iterator[tuple[int, bool]]:
    """For the process and each descendant: its ticks, and whether a thread of it wants to run."""
    folder = Path(f"/proc/{process_id}")
    with contextlib.suppress(OSError):
        ticks, states, children = sum(map(int, _fields(folder)[_TICKS])), [], []
        for thread in (folder / "task").iterdir():
            with contextlib.suppress(OSError):  # It has just ended.
                states.append(_fields(thread)[:1])
                children += (thread / "children").read_text().split()
        yield ticks, [b"R"] in states
        for child in children:
            yield from _usages(int(child))


def _fields(folder: Path) -> list[bytes]:
    return (folder / "stat").read_bytes().rpartition(b") ")[2].split()
