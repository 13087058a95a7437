"""Shares jobs among forked copies of this process, which hand their results over on disk.

A copy has the classes and closures of a notebook, which a fresh process could not import. Nothing
depends on a copy: the caller makes up for each job that failed, crashed or hung in one.
"""

from __future__ import annotations

import contextlib
import gc
import os
import select
import signal
import time
import warnings
from collections.abc import Callable, Sequence

# Each process compiles the state's methods for itself, so more would gain little.
_MOST_PROCESSES = 6
_FEWEST_JOBS = 3
# A job's number is one byte.
_MOST_JOBS = 256
# A copy can inherit a lock from another thread, and then waits for ever.
_PATIENCE_SECONDS = 30.0
_LOOK_SECONDS = 0.05


def attempt_side_by_side(jobs: Sequence[Callable[[], object]]) -> None:
    """Make the jobs here and in copies, earlier ones first. Does nothing if no copy would pay."""
    n_copies = min(len(jobs), _usable_cores()) - 1 if len(jobs) >= _FEWEST_JOBS else 0
    if n_copies < 1 or _other_threads_are_busy():
        return
    started = time.monotonic()
    queue, inlet = os.pipe()
    os.write(inlet, bytes(range(min(len(jobs), _MOST_JOBS))))
    os.close(inlet)
    #: For each copy, a pipe that closes when it ends.
    copies: dict[int, int] = {}
    try:
        with contextlib.suppress(OSError, RuntimeError):
            for _ in range(n_copies):
                _start_copy(jobs, queue, copies)
        if _work(jobs, queue, lambda: True):
            deadline = 2 * time.monotonic() - started + _PATIENCE_SECONDS
            for lifeline in copies.values():
                # In short waits, as only the main thread is woken for Ctrl-C.
                while time.monotonic() < deadline and not _has_closed(lifeline, _LOOK_SECONDS):
                    pass
    finally:
        os.close(queue)
        for pid, lifeline in copies.items():
            # The host may reap children itself, and then the number of one that ended is free.
            with contextlib.suppress(OSError):
                if not _has_closed(lifeline, 0.0):
                    os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
            os.close(lifeline)


def _usable_cores() -> int:
    if not hasattr(os, "fork"):
        return 1
    from joblib import cpu_count

    # Set by whoever runs several of us at once, as an experiment does.
    limits = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")]
    return min(_MOST_PROCESSES, cpu_count(), *(int(one) for one in limits if one.isdecimal()))


def _other_threads_are_busy() -> bool:
    """A fork can hang while another thread is in BLAS, whose threads also spin after a call."""
    for _ in range(10):
        before = time.process_time() - time.thread_time()
        time.sleep(_LOOK_SECONDS)
        if time.process_time() - time.thread_time() - before < _LOOK_SECONDS / 20:
            return False
    return True


def _start_copy(jobs: Sequence[Callable[[], object]], queue: int, copies: dict[int, int]) -> None:
    parent = os.getpid()
    lifeline, held = os.pipe()
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pid = os.fork()
        if pid == 0:
            _detach()
            _work(jobs, queue, lambda: os.getppid() == parent)
        copies[pid] = lifeline
    except OSError:
        os.close(lifeline)
        raise
    finally:
        if os.getpid() != parent:
            os._exit(0)
        os.close(held)


def _detach() -> None:
    """Keep a copy from acting for the original: on its garbage, its signals or its terminal."""
    gc.freeze()
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    warnings.showwarning = lambda *_, **__: None
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nowhere, stream)


def _work(jobs: Sequence[Callable[[], object]], queue: int, is_wanted: Callable[[], bool]) -> bool:
    """False at the first error, which the caller will meet again."""
    try:
        while is_wanted() and (number := os.read(queue, 1)):
            jobs[number[0]]()
    except Exception:
        return False
    return True


def _has_closed(lifeline: int, seconds: float) -> bool:
    poll = select.poll()
    poll.register(lifeline, select.POLLIN)
    return bool(poll.poll(1000 * seconds))
