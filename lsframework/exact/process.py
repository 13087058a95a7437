"""A child process for the exact solvers: it can be ended at once, and its crash harms no run."""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import warnings
from typing import Any

from lsframework.exact.forking import Copy, Original
from lsframework.exact.task import SLICE, Task
from lsframework.search.state import State

_WORKER = "lsframework.exact.worker"
# Windows has no fork, and on macOS it is unsafe once NumPy is loaded.
_CAN_FORK = sys.platform == "linux"
_POLL_SECONDS = 0.01
_MOST_FAILURES = 3
# A solver pauses by its own counts, but some of its phases count nothing. A run by the clock then
# suspends it after the first time below. A run that must repeat drops the task after the second,
# which is the solver's processor time, so that the machine's load plays no part.
_TURN_SECONDS, _PATIENCE_SECONDS = 0.2, 5.0
# With less than one part in this many of a processor, it counts as asleep.
_HIGHEST_LOAD = 10
# What a silent turn counts as, and a dropped task.
_SILENT_TURN, _DROPPED_TASK = 4 * SLICE, 100 * SLICE
_DROPPED = "The exact solver stayed silent and lost its task, so this seed may not repeat."


def _start(stdin: Any, *arguments: str) -> subprocess.Popen[bytes]:
    # Python ignores the entries that are no text.
    paths = [path for path in sys.path if path and isinstance(path, str)]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", _WORKER, *arguments],
        stdin=stdin,
        stdout=subprocess.DEVNULL if arguments else subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"},
        # These keep Ctrl-C from the child: the first on POSIX, and the second on Windows. In
        # our own session, a child that we leave suspended is ended by the system.
        process_group=0,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


# By the number of the process that started it, since a forked search must not use its parent's.
_originals: dict[int, Original] = {}
_starting: dict[int, threading.Lock] = {}


def _process_for(task: Task) -> subprocess.Popen[bytes] | Copy:
    if not _CAN_FORK:
        return _start(subprocess.PIPE)
    with _starting.setdefault(pid := os.getpid(), threading.Lock()):
        original = _originals.get(pid)
        if original is None or original.process.poll() is not None:
            original = _originals[pid] = Original(lambda stdin: _start(stdin, "--copies"))
    return Copy(original, f"{_WORKER}.outer" if task.get("is_convex") else _WORKER)


class _Child:
    def __init__(self, task: Task) -> None:
        self.parent, self.process = os.getpid(), _process_for(task)
        #: Whether it has loaded the solvers.
        self.is_ready = False
        self._processor_seconds = 0.0
        self.tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self.messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        threading.Thread(target=self._converse, daemon=True).start()

    def _converse(self) -> None:
        """In a thread, since a full pipe or a silent solver blocks."""
        with contextlib.suppress(Exception), self.process as process:
            assert process.stdin and process.stdout
            self.is_ready = pickle.load(process.stdout) == ("ready",)
            while task := self.tasks.get():
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                while (message := pickle.load(process.stdout))[0] in ("solution", "bound"):
                    self.messages.put(message)
                self.messages.put(message)
        self.messages.put(("failed", "its process ended"))

    def seconds_worked(self, seconds_waited: float) -> float:
        """Its processor time since the last call. Only Linux tells that of a running process."""
        with contextlib.suppress(OSError):
            if sys.platform == "linux" and self.process.pid:
                # The clock that clock_getcpuclockid(3) would name.
                now = time.clock_gettime(~self.process.pid << 3 | 2)
                before, self._processor_seconds = self._processor_seconds, now
                return now - before
        return seconds_waited

    def signal(self, name: str) -> None:
        """Windows cannot suspend a process, so there the solver goes on beside the search."""
        if hasattr(signal, name):
            self.process.send_signal(getattr(signal, name))

    def kill(self) -> None:
        if self.parent == os.getpid():
            self.process.kill()
            self.tasks.put(None)


# Later tasks and runs reuse them.
_idle: list[_Child] = []


@atexit.register
def _end_idle_children() -> None:
    while _idle:
        _idle.pop().kill()
    if original := _originals.get(os.getpid()):
        original.requests.close()
        original.process.kill()
        original.process.wait()


class SolverProcess:
    """Runs one task at a time. A task yields `solution` and `paused` messages, and a last one."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._is_paused = self._is_suspended = False
        self._seconds_in_turn = 0.0
        # The work that the solver has reported, and the effort charged for its silence since.
        self._work = self._prepaid = self.failures = 0
        #: The solver's latest word on the least objective that its task can have.
        self.bound = -math.inf

    @property
    def has_given_up(self) -> bool:
        return self.failures >= _MOST_FAILURES

    @property
    def is_busy(self) -> bool:
        return self._child is not None

    def submit(self, task: Task) -> None:
        self._is_paused = self._is_suspended = False
        self._work = self._prepaid = 0
        self.bound = -math.inf
        with contextlib.suppress(IndexError):
            while self._child is None:
                child = _idle.pop()
                if child.parent == os.getpid() and child.process.poll() is None:
                    self._child = child
                else:
                    child.kill()
        with contextlib.suppress(OSError):
            self._child = self._child or _Child(task)
            self._child.tasks.put(task)

    def receive(self, state: State, cutoff: float) -> tuple[Any, ...]:
        """The next message, whose work becomes effort. A paused task goes on with this cutoff.

        Waiting for it keeps the steps of a run independent of the clock.
        """
        if (child := self._child) is None:
            return self._failed("its process could not start")
        if self._is_suspended:
            child.signal("SIGCONT")
        elif self._is_paused:
            child.tasks.put({"cutoff": cutoff})
        self._is_paused = self._is_suspended = False
        while not state.out_of_time():
            message, started = None, time.perf_counter()
            with contextlib.suppress(queue.Empty):
                message = child.messages.get(timeout=_POLL_SECONDS)
            worked = child.seconds_worked(waited := time.perf_counter() - started)
            state._solver_start_seconds[state.turn] += waited * (not child.is_ready)
            state._solver_seconds += worked
            if message and message[0] == "bound":
                self.bound = message[1]
                continue
            if message:
                return self._note(state, message)
            # A solver that sleeps must run out of patience too.
            silent = max(worked, _POLL_SECONDS / _HIGHEST_LOAD)
            self._seconds_in_turn += child.is_ready * (
                silent if state._must_repeat else _POLL_SECONDS
            )
            limit = _PATIENCE_SECONDS if state._must_repeat else _TURN_SECONDS
            if self._seconds_in_turn >= limit:
                self._seconds_in_turn = 0.0
                effort = int(_DROPPED_TASK if state._must_repeat else _SILENT_TURN)
                self._prepaid += effort
                state.effort += effort
                if state._must_repeat:
                    warnings.warn(_DROPPED, stacklevel=1)
                    break
                child.signal("SIGSTOP")
                self._is_suspended = True
                return "paused", self._work + self._prepaid
        self.abort()
        return "unfinished", self._work + self._prepaid

    def wait(self, seconds: float) -> tuple[Any, ...]:
        """Outside a run: the one message of a task that never pauses, or `unfinished` in time."""
        deadline = time.perf_counter() + seconds
        while self._child and time.perf_counter() < deadline:
            with contextlib.suppress(queue.Empty):
                message = self._child.messages.get(timeout=_POLL_SECONDS)
                if message[0] != "failed":
                    _idle.append(self._child)
                    self._child = None
                self.abort()
                return message
        if self._child is None:
            return "failed", "its process could not start"
        self.abort()
        return ("unfinished",)

    def abort(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None

    __del__ = abort

    def _note(self, state: State, message: tuple[Any, ...]) -> tuple[Any, ...]:
        if message[0] == "solution":
            return message
        self._seconds_in_turn = 0.0
        if message[0] == "failed":
            return self._failed(message[1])
        state.effort += max(0, int(message[1]) - self._work - self._prepaid)
        self._work, self._prepaid = int(message[1]), 0
        self._is_paused = message[0] == "paused"
        if self._child and not self._is_paused:
            _idle.append(self._child)
            self._child = None
        return message

    def _failed(self, cause: str) -> tuple[Any, ...]:
        self.abort()
        self.failures += 1
        if self.failures == _MOST_FAILURES:
            text = f"The exact solver keeps failing ({cause}), so the search goes on without it."
            warnings.warn(text, stacklevel=1)
        return "failed", cause
