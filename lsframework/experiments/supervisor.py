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
from typing import Any

from lsframework.errors import Error
from lsframework.experiments.definition import Definition
from lsframework.experiments.plan import Job
from lsframework.experiments.store import Outcome, Store

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_OUTPUT_BYTES = 1500
# When all processes are killed at once, a worker may go first: that is no crash of its run.
_DOUBT_SECONDS = 0.5
_ADVICE = "Finished runs are stored: the same command runs what is missing."


class Supervisor:
    """Use it from one thread: on Linux a worker ends with the thread that started it."""

    def __init__(
        self, store: Store, definition: Definition, on_compile: Callable[[], None] = lambda: None
    ) -> None:
        self._store, self._definition, self._on_compile = store, definition, on_compile
        self._worker: _Worker | None = None
        self._closed = threading.Event()

    def run(self, job: Job) -> Outcome | None:
        """Make the run and store it. None if `close` cut it short."""
        if self._closed.is_set():
            return None
        if self._worker is None or self._worker.process.poll() is not None:
            self._worker = _Worker()
        outcome = self._follow(self._worker, job)
        if self._closed.is_set() and outcome.status == "crashed":
            return None
        self._store.save(job, outcome)
        return outcome

    def close(self) -> None:
        """Safe from any thread."""
        self._closed.set()
        if self._worker:
            self._worker.kill()

    def _follow(self, worker: _Worker, job: Job) -> Outcome:
        worker.send(job, self._store.solution_path(job))
        patience, phase = self._definition.setup_seconds, "before its clock started"
        while True:
            try:
                kind, *content = worker.messages.get(timeout=patience)
            except queue.Empty:
                worker.kill()
                return Outcome("hung", f"No sign of life for {patience:.3g} s {phase}.")
            if kind == "done":
                return content[0]
            if kind == "alive":
                patience = max(0.0, content[0]) + self._definition.hang_seconds
                phase = "while solving"
            elif kind == "compiling":
                self._on_compile()
            elif kind == "abort":
                raise Error(f"{content[0]}. {_ADVICE}")
            else:
                self._closed.wait(_DOUBT_SECONDS)
                worker.kill()
                if worker.process.returncode == -signal.SIGTERM:
                    raise Error(f"A worker was told to stop. {_ADVICE}")
                return Outcome("crashed", content[0])


class _Worker:
    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `_listen`)
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", "lsframework.experiments.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for the supervisor alone.
            start_new_session=True,
        )
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, *request: object) -> None:
        with contextlib.suppress(OSError, ValueError):  # `_listen` reports a dead worker.
            self._output.truncate(0)
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()

    def kill(self) -> None:
        if self.process.returncode is None and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout:
            while True:
                self.messages.put(pickle.load(self.process.stdout))
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        code = self.process.wait()
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        with self._output as output:
            output.seek(0)
            text = output.read().partition(b"\nExtension modules:")[0][-_OUTPUT_BYTES:]
        last_words = text.decode(errors="replace")
        self.messages.put(("died", f"The worker died ({cause}).\n{last_words}".strip()))
