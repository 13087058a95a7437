"""Reads tasks, and writes what they yield."""

from __future__ import annotations

import contextlib
import importlib
import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable

from lsframework.exact.forking import serve_copies
from lsframework.exact.task import Send, Task
from lsframework.exact.worker.branch_and_cut import branch_and_cut
from lsframework.exact.worker.decision import decide, refute
from lsframework.exact.worker.descent import descend
from lsframework.exact.worker.relaxation import relax
from lsframework.exact.worker.scaling import scaled
from lsframework.exact.worker.scip import search


def _jobs(task: Task) -> dict[str, Callable[[Task, Send], None]]:
    if task.get("is_convex") and len(task["products"][0]):
        # These load SciPy, which would double the time that this process takes to start.
        from lsframework.exact.worker import conic, outer

        return {"relax": conic.relax, "search": outer.search, "descend": conic.descend}
    return {
        "relax": relax,
        "search": search,
        "branch_and_cut": branch_and_cut,
        "descend": descend,
        "decide": decide,
        "refute": refute,
    }


def _load_solvers() -> None:
    for solver in ("highspy", "pyscipopt"):
        with contextlib.suppress(ImportError):
            importlib.import_module(solver)


def main() -> None:
    if "--copies" in sys.argv:
        _load_solvers()
        serve_copies()
    # Whatever a solver prints must not get among the messages.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows, a DLL cannot load while another thread waits on stdin.
    _load_solvers()
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()

    def send(*message: object) -> float:
        pickle.dump(message, output)
        output.flush()
        return float(tasks.get()["cutoff"]) if message[0] == "paused" else math.nan

    def read_until_the_parent_is_gone() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    send("ready")
    threading.Thread(target=read_until_the_parent_is_gone, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            _jobs(task)[task["job"]](*scaled(task, send))
        except Exception as error:
            send("failed", f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
