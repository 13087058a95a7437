"""On Linux, a process above each worker that ends all that the worker started.

A signal to the worker's group would miss a child with a session of its own, and nobody would be
left to send it when the command is killed.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
from pathlib import Path

#: What users, shells and schedulers send, and no fault of a run causes.
STOP_SIGNALS = {
    getattr(signal, f"SIG{name}")
    for name in ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2")
    if hasattr(signal, f"SIG{name}")
}
_PR_SET_PDEATHSIG, _PR_SET_DUMPABLE, _PR_SET_CHILD_SUBREAPER = 1, 4, 36


def fork_worker(supervisor_id: int) -> None:
    """Returns in the worker alone. The keeper ends as the worker did, or at once on SIGALRM."""
    watched = {signal.SIGCHLD, signal.SIGALRM, *STOP_SIGNALS}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    _end_with(supervisor_id, signal.SIGALRM)
    _set(_PR_SET_CHILD_SUBREAPER, 1)
    keeper_id = os.getpid()
    if (worker_id := os.fork()) == 0:
        _end_with(keeper_id, signal.SIGKILL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, watched)
        return
    code = _await_end(worker_id, watched)
    # The children of each one that ends become the keeper's.
    while children := _children():
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if code < 0:
        _set(_PR_SET_DUMPABLE, 0)  # Its core file would replace the worker's.
        with contextlib.suppress(OSError):  # SIGKILL has no handler.
            signal.signal(-code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-code])
        signal.raise_signal(-code)
    os._exit(code)


def _set(option: int, value: int) -> None:
    ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))


def _end_with(parent_id: int, number: int) -> None:
    _set(_PR_SET_PDEATHSIG, number)
    if os.getppid() != parent_id:
        os._exit(0)


def _await_end(worker_id: int, watched: set[signal.Signals]) -> int:
    """The worker's exit code, or minus a signal that came first."""
    while (number := signal.sigwait(watched)) == signal.SIGCHLD:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == worker_id:
                return os.waitstatus_to_exitcode(ended[1])
    return -number


def _children() -> list[int]:
    children = []
    for name in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError, IndexError):
            _, _, fields = Path("/proc", name, "stat").read_bytes().rpartition(b") ")
            if int(fields.split()[1]) == os.getpid():
                children.append(int(name))
    return children
