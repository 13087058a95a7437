"""On Linux the solver processes are copies of one that has loaded the solvers."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import structured_models as models
from searches import Driven

from lsframework.exact import process
from lsframework.plugin import ExactSolver, Subproblem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its solvers")


def eventually(condition):
    return any(condition() or time.sleep(0.01) for _ in range(3000))


def stat(pid):
    """The state and the parent, or nothing once the process has been reaped."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[:2]
    except OSError:
        return []


def at_work():
    """A solver in the middle of its task, and its process."""
    state, solver = Driven(models.knapsacks(60, 5)).state, ExactSolver()
    solver.search(state, Subproblem.whole(state), np.inf)
    assert solver.advance(state).status in ("solution", "paused")
    return state, solver, solver._process._child.process.pid


@pytest.fixture(autouse=True)
def no_idle_children(monkeypatch):
    monkeypatch.setattr(process, "_idle", [])


def test_solvers_share_one_original_which_reaps_them():
    (_, first, first_pid), (_, _second, second_pid) = at_work(), at_work()
    original = str(process._originals[os.getpid()].process.pid)
    assert stat(first_pid)[1] == stat(second_pid)[1] == original
    first._process.abort()
    assert eventually(lambda: not stat(first_pid))
    assert stat(second_pid)


def test_a_copy_that_dies_fails_its_task():
    state, solver, pid = at_work()
    os.kill(pid, signal.SIGKILL)
    while solver.is_busy:
        answer = solver.advance(state)
    assert (answer.status, answer.cause) == ("failed", "its process ended")


def test_an_idle_copy_that_has_died_gets_no_task():
    state, solver, pids = Driven(models.knapsacks(8, 2)).state, ExactSolver(), []
    for _ in range(2):
        solver.relax(Subproblem.whole(state), 1e9)
        assert solver.advance(state).status == "exhausted"
        idle = process._idle[0].process
        os.kill(idle.pid, signal.SIGKILL)
        assert eventually(idle.poll)
        pids.append(idle.pid)
    assert eventually(lambda: not stat(pids[0]))


def test_threads_start_one_original_whatever_the_default_timeout(monkeypatch):
    monkeypatch.setattr(process, "_originals", {})
    barrier, timeout = threading.Barrier(4), socket.getdefaulttimeout()

    def start(_):
        barrier.wait()
        return process._Child({})

    socket.setdefaulttimeout(30)
    try:
        with ThreadPoolExecutor(4) as pool:
            children = list(pool.map(start, range(4)))
    finally:
        socket.setdefaulttimeout(timeout)
    assert eventually(lambda: all(child.is_ready for child in children))
    original = process._originals[os.getpid()].process
    assert {stat(child.process.pid)[1] for child in children} == {str(original.pid)}
    assert eventually(lambda: stat(original.pid)[0] == "S")
    process._idle += children
    process._end_idle_children()


def test_an_original_that_has_died_is_replaced():
    at_work()
    original = process._originals[os.getpid()].process
    original.kill()
    original.wait()
    at_work()
    assert process._originals[os.getpid()].process is not original


def test_no_process_outlives_a_search_that_is_killed():
    script = (
        "import os\n"
        "from lsframework.exact import process\n"
        "children = [process._Child({}) for _ in range(2)]\n"
        "while not all(child.is_ready for child in children): pass\n"
        "children[0].signal('SIGSTOP')\n"
        "while ') T' not in open(f'/proc/{children[0].process.pid}/stat').read(): pass\n"
        "print(*(each.process.pid for each in [*children, *process._originals.values()]))\n"
        "os.kill(os.getpid(), 9)\n"
    )
    command = [sys.executable, "-uc", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert len(pids := done.stdout.split()) == 3, done.stderr
    assert eventually(lambda: all(stat(pid)[:1] in ([], ["Z"]) for pid in pids))
