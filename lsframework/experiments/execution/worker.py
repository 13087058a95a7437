"""A worker process: makes one run after another, and tells its supervisor that it is alive."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, BinaryIO

from lsframework.experiments.execution.keeper import fork_worker


def main(supervisor_id: int, memory_bytes: int = 0) -> None:
    if sys.platform == "linux":
        # Unlike the thread below, this also ends a solver that holds the GIL.
        fork_worker(supervisor_id)
        if memory_bytes:
            import resource

            with contextlib.suppress(ValueError):  # The system's own limit is lower.
                resource.setrlimit(resource.RLIMIT_DATA, (memory_bytes, memory_bytes))
    # A search would take KeyboardInterrupt for the end of its run, and return what it has.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests, replies = _take_pipes()
    faulthandler.enable(all_threads=False)

    from lsframework.experiments.execution.running import Runner, interrupts_held_back

    def send(*message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with interrupts_held_back():  # A thread keeps the mask that it starts with.
        threading.Thread(target=_receive, args=(requests, jobs, send), daemon=True).start()
    runner = Runner(send)
    while True:
        runner.run(*jobs.get())


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep stdin and stdout for messages, out of reach of what plugins and solvers print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _receive(requests: BinaryIO, jobs: queue.SimpleQueue[Any], send: Callable[..., None]) -> None:
    """An empty request asks where the run is stuck."""
    from lsframework.running.watchdog import running_hooks

    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            if request := pickle.load(requests):
                jobs.put(request)
            else:
                send("stuck", running_hooks() or _loading_line())
    os._exit(0)


def _loading_line() -> str:
    """The statement at which a file's import stands, if one does."""
    stack = traceback.extract_stack(sys._current_frames()[threading.main_thread().ident or 0])
    loading = [frame for frame in stack if frame.name == "<module>" and frame.filename != __file__]
    return "".join(f"It was loading {f.filename}, line {f.lineno}: {f.line}" for f in loading[:1])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
