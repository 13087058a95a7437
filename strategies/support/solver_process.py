"""A child process for the exact solvers: it can be ended at once, and its crash harms no run."""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from typing import Any

from lsframework.plugin import State

_WORKER = "lsframework_strategies.support.worker"
_POLL_SECONDS = 0.01
_MOST_FAILURES = 3


class _Child:
    def __init__(self) -> None:
        self.parent = os.getpid()
        # Python ignores the entries that are no text.
        paths = [path for path in sys.path if path and isinstance(path, str)]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", _WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
            # These keep Ctrl-C from the child: the first on POSIX, and the second on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        threading.Thread(target=self._converse, daemon=True).start()

    def _converse(self) -> None:
        """In a thread, since a full pipe or a silent solver blocks."""
        with contextlib.suppress(Exception), self.process as process:
            assert process.stdin and process.stdout
            while task := self.tasks.get():
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                while (message := pickle.load(process.stdout))[0] == "solution":
                    self.messages.put(message)
                self.messages.put(message)
        self.messages.put(("failed", "its process ended"))

    def kill(self) -> None:
        if self.parent == os.getpid():
            self.process.kill()
            self.tasks.put(None)


# Starting one takes a quarter of a second, so later runs reuse them.
_idle: list[_Child] = []


@atexit.register
def _end_idle_children() -> None:
    while _idle:
        _idle.pop().kill()


class SolverProcess:
    """Runs one task at a time. A task yields `solution` and `paused` messages, and a last one."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._is_paused = False
        self._work = self.failures = 0

    @property
    def has_given_up(self) -> bool:
        return self.failures >= _MOST_FAILURES

    @property
    def is_busy(self) -> bool:
        return self._child is not None

    def submit(self, task: dict[str, Any]) -> None:
        self._is_paused, self._work = False, 0
        with contextlib.suppress(IndexError):
            while self._child is None:
                child = _idle.pop()
                if child.parent == os.getpid() and child.process.poll() is None:
                    self._child = child
        with contextlib.suppress(OSError):
            self._child = self._child or _Child()
            self._child.tasks.put(task)

    def receive(self, state: State, cutoff: float) -> tuple[Any, ...]:
        """The next message, whose work becomes effort. A paused task goes on with this cutoff.

        Waiting for it keeps the steps of a run independent of the clock.
        """
        cause = "its process could not start"
        if self._child and self._is_paused:
            self._child.tasks.put({"cutoff": cutoff})
        while self._child and not state.out_of_time():
            with contextlib.suppress(queue.Empty):
                message = self._child.messages.get(timeout=_POLL_SECONDS)
                if message[0] == "failed":
                    cause = message[1]
                    break
                self._is_paused = message[0] == "paused"
                if message[0] != "solution":
                    state.effort += int(message[1]) - self._work
                    self._work = int(message[1])
                if message[0] not in ("solution", "paused"):
                    _idle.append(self._child)
                    self._child = None
                return message
        self.abort()
        if state.out_of_time():
            return "unfinished", 0
        self.failures += 1
        if self.failures == _MOST_FAILURES:
            text = f"The exact solver keeps failing ({cause}), so the search goes on without it."
            warnings.warn(text, stacklevel=1)
        return "failed", cause

    def abort(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None

    __del__ = abort
