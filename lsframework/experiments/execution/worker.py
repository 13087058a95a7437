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
from typing import Any, BinaryIO

from lsframework.experiments.execution.keeper import fork_worker


def main(supervisor_id: int) -> None:
    if sys.platform == "linux":
        # Unlike the thread below, this also ends a solver that holds the GIL.
        fork_worker(supervisor_id)
    # A search would take KeyboardInterrupt for the end of its run, and return what it has.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    requests, replies = _take_pipes()
    faulthandler.enable()

    from lsframework.experiments.execution.running import Runner, interrupts_held_back

    def send(*message: Any) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with interrupts_held_back():  # A thread keeps the mask that it starts with.
        threading.Thread(target=_receive, args=(requests, jobs), daemon=True).start()
    runner = Runner(send)
    while True:
        runner.run(*jobs.get())


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keep stdin and stdout for messages, out of reach of what plugins and solvers print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _receive(requests: BinaryIO, jobs: queue.SimpleQueue[Any]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            jobs.put(pickle.load(requests))
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
