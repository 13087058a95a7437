"""Keeps a worker process alive across runs, and records its crash or hang as the run's outcome."""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from time import monotonic
from typing import Any

from lsframework.errors import Error
from lsframework.experiments.execution.fair_clock import FairClock
from lsframework.experiments.execution.keeper import STOP_SIGNALS
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Job

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_OUTPUT_BYTES, _STACK_LINES = 1500, 8
# When all processes are killed at once, a worker may go first: that is no crash of its run.
_DOUBT_SECONDS = 0.5
_KEEPER_SECONDS = 10.0
_LOOK_SECONDS = 0.25
_ANSWER_SECONDS = 0.5
_SUSPENDED_SECONDS = 5.0
_MOST_SUSPENSIONS = 5
ADVICE = "Finished runs are stored: the same command runs what is missing."


class _Suspended(Exception):
    """This process stood still, and with it perhaps the run, while the run's clock went on."""


class Supervisor:
    """Use it from one thread: on Linux a worker ends with the thread that started it."""

    def __init__(
        self, store: Store, definition: Definition, on_compile: Callable[[], None] = lambda: None
    ) -> None:
        self._store, self._definition, self._on_compile = store, definition, on_compile
        # One for each solver's package: highspy and OR-Tools bring libraries of the same name.
        self._workers: dict[str | None, _Worker] = {}
        self._closed = threading.Event()

    def run(self, job: Job) -> Outcome | None:
        """Make the run and store it. None if `close` cut it short."""
        identity = job.contender.identity
        package = identity.get("package") or identity.get("solver")
        for _ in range(_MOST_SUSPENSIONS):
            if self._closed.is_set():
                return None
            worker = self._workers.get(package)
            if worker is None or worker.process.poll() is not None:
                worker = self._workers[package] = _Worker(self._definition.memory_gb)
            try:
                outcome = self._follow(worker, job)
            except _Suspended:
                worker.kill()
                continue
            if self._closed.is_set() and outcome.status == "crashed":
                return None
            self._store.save(job, outcome)
            return outcome
        raise Error(f"A run was suspended {_MOST_SUSPENSIONS} times in a row. {ADVICE}")

    def close(self) -> None:
        """Safe from any thread."""
        self._closed.set()
        for worker in list(self._workers.values()):
            worker.kill()

    def _follow(self, worker: _Worker, job: Job) -> Outcome:
        worker.send(job, self._store.solution_path(job))
        patience, phase = self._definition.setup_seconds, "before its clock started"
        end = math.inf
        while message := worker.next_message(min(worker.clock.read() + patience, end)):
            kind, *content = message
            if kind == "done":
                if content[0].status == "hung":
                    worker.kill()  # The hook's thread would take time from all later runs.
                return content[0]
            if kind == "alive":
                patience = max(0.0, content[0]) + self._definition.hang_seconds
                phase, end = "while solving", min(end, worker.clock.read() + job.most_seconds)
            elif kind == "compiling":
                self._on_compile()
            elif kind == "abort":
                raise Error(f"{content[0].removesuffix('.')}. {ADVICE}")
            else:
                self._closed.wait(_DOUBT_SECONDS)
                worker.kill()
                if -worker.process.returncode in STOP_SIGNALS:
                    raise Error(f"A worker was told to stop. {ADVICE}")
                return Outcome("crashed", content[0])
        cause = f"No sign of life for {patience:.3g} s {phase}."
        if worker.clock.read() >= end:
            cause = f"The run was far too slow: it had not ended after {job.most_seconds:.3g} s."
        place = worker.stuck_place()
        worker.kill()
        return Outcome("hung", f"{cause} {place}".strip())


class _Worker:
    def __init__(self, memory_gb: float | None) -> None:
        self._messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `_listen`)
        # Python ignores an entry that is no string.
        folders = [folder for folder in sys.path if isinstance(folder, str)]
        self.process: Any = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "lsframework.experiments.execution.worker",
                str(os.getpid()),
                str(int((memory_gb or 0) * 2**30)),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(folders)},
            # Ctrl-C is for the supervisor alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.clock = FairClock(self.process.pid)
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *request: object) -> None:
        with contextlib.suppress(OSError, ValueError):  # `_listen` reports a dead worker.
            self._output.truncate(0)
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()

    def next_message(self, deadline: float) -> tuple[Any, ...] | None:
        """None if none comes before the worker's clock shows `deadline`."""
        message, now = None, monotonic()
        while message is None and not self.clock.has_passed(deadline):
            with contextlib.suppress(queue.Empty):
                message = self._messages.get(timeout=_LOOK_SECONDS)
            before, now = now, monotonic()
            if now - before > _SUSPENDED_SECONDS:
                raise _Suspended
        return message

    def stuck_place(self) -> str:
        """The hook that is running, unless it keeps Python from answering."""
        self.send()
        deadline = self.clock.read() + _ANSWER_SECONDS
        while message := self.next_message(deadline):
            if message[0] == "stuck":
                return message[1]
        return ""

    def kill(self) -> None:
        if sys.platform == "linux":
            self.process.send_signal(signal.SIGALRM)  # To the keeper.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(_KEEPER_SECONDS)
        if self.process.returncode is None and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout:
            while True:
                self._messages.put(pickle.load(self.process.stdout))
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        code = self.process.wait()
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        with self._output as output:
            output.seek(0)
            printed, mark, stack = output.read().partition(b"Fatal Python error")
        # The stack begins with the innermost call.
        calls = b"\n".join(stack.partition(b"\nExtension modules:")[0].splitlines()[:_STACK_LINES])
        last_words = (printed[-_OUTPUT_BYTES:] + mark + calls).decode(errors="replace")
        self._messages.put(("died", f"The worker died ({cause}).\n{last_words}".strip()))
