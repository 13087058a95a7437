"""Keeps a worker process alive across runs, and records its crash or hang as the run's outcome."""

from __future__ import annotations

import contextlib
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
from lsframework.experiments.execution.keeper import STOP_SIGNALS
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Job

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_OUTPUT_BYTES = 1500
# When all processes are killed at once, a worker may go first: that is no crash of its run.
_DOUBT_SECONDS = 0.5
_KEEPER_SECONDS = 10.0
_LOOK_SECONDS = 0.5
_SUSPENDED_SECONDS = 5.0
_MOST_SUSPENSIONS = 5
_ADVICE = "Finished runs are stored: the same command runs what is missing."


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
                worker = self._workers[package] = _Worker()
            try:
                outcome = self._follow(worker, job)
            except _Suspended:
                worker.kill()
                continue
            if self._closed.is_set() and outcome.status == "crashed":
                return None
            self._store.save(job, outcome)
            return outcome
        raise Error(f"A run was suspended {_MOST_SUSPENSIONS} times in a row. {_ADVICE}")

    def close(self) -> None:
        """Safe from any thread."""
        self._closed.set()
        for worker in list(self._workers.values()):
            worker.kill()

    def _follow(self, worker: _Worker, job: Job) -> Outcome:
        worker.send(job, self._store.solution_path(job))
        patience, phase = self._definition.setup_seconds, "before its clock started"
        while message := worker.next_message(patience):
            kind, *content = message
            if kind == "done":
                if content[0].status == "hung":
                    worker.kill()  # The hook's thread would take time from all later runs.
                return content[0]
            if kind == "alive":
                patience = max(0.0, content[0]) + self._definition.hang_seconds
                phase = "while solving"
            elif kind == "compiling":
                self._on_compile()
            elif kind == "abort":
                raise Error(f"{content[0].removesuffix('.')}. {_ADVICE}")
            else:
                self._closed.wait(_DOUBT_SECONDS)
                worker.kill()
                if -worker.process.returncode in STOP_SIGNALS:
                    raise Error(f"A worker was told to stop. {_ADVICE}")
                return Outcome("crashed", content[0])
        worker.kill()
        return Outcome("hung", f"No sign of life for {patience:.3g} s {phase}.")


class _Worker:
    def __init__(self) -> None:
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
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(folders)},
            # Ctrl-C is for the supervisor alone.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *request: object) -> None:
        with contextlib.suppress(OSError, ValueError):  # `_listen` reports a dead worker.
            self._output.truncate(0)
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()

    def next_message(self, patience: float) -> tuple[Any, ...] | None:
        """None if none comes in this many seconds."""
        message, now = None, monotonic()
        deadline = now + patience
        while message is None and now < deadline:
            with contextlib.suppress(queue.Empty):
                message = self._messages.get(timeout=min(_LOOK_SECONDS, deadline - now))
            before, now = now, monotonic()
            if now - before > _SUSPENDED_SECONDS:
                raise _Suspended
        return message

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
            text = output.read().partition(b"\nExtension modules:")[0][-_OUTPUT_BYTES:]
        last_words = text.decode(errors="replace")
        self._messages.put(("died", f"The worker died ({cause}).\n{last_words}".strip()))
