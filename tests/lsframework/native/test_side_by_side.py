import functools
import os
import signal
import time

import pytest
from plugin_files import QUBO

import lsframework
from lsframework.native import side_by_side
from lsframework.native.compile import on_compile
from lsframework.native.side_by_side import attempt_side_by_side
from lsframework.plugin import Operator, hookimpl

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture(autouse=True)
def two_idle_cores(monkeypatch):
    monkeypatch.setattr(time, "process_time", time.thread_time)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


def meeting(folder, in_copy=lambda: None, at_home=lambda: None):
    """Jobs that leave a file each, and wait until both processes have taken one."""
    home = os.getpid()

    def job(number):
        (folder / f"{os.getpid()}-{number}").touch()
        deadline = time.monotonic() + 60
        while len(workers(folder)) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        (at_home if os.getpid() == home else in_copy)()

    return [functools.partial(job, number) for number in range(5)]


def workers(folder):
    return {int(name.split("-")[0]) for name in os.listdir(folder)}


def assert_copy_is_gone(folder):
    (copy,) = workers(folder) - {os.getpid()}
    with pytest.raises(ChildProcessError):
        os.waitpid(copy, os.WNOHANG)


@pytest.mark.parametrize(
    "in_copy",
    [
        lambda: os.write(1, b"noise"),
        lambda: 1 / 0,
        lambda: os.kill(os.getpid(), signal.SIGKILL),
        lambda: time.sleep(600),
    ],
    ids=["works", "fails", "crashes", "hangs"],
)
def test_each_job_is_taken_once_whatever_a_copy_does(tmp_path, monkeypatch, capfd, in_copy):
    monkeypatch.setattr(side_by_side, "_PATIENCE_SECONDS", 0.5)
    attempt_side_by_side(meeting(tmp_path, in_copy))
    assert sorted(name[-1] for name in os.listdir(tmp_path)) == list("01234")
    assert capfd.readouterr() == ("", "")
    assert_copy_is_gone(tmp_path)


def test_ctrl_c_ends_the_copies(tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        attempt_side_by_side(meeting(tmp_path, lambda: time.sleep(600), interrupt))
    assert_copy_is_gone(tmp_path)


@pytest.mark.parametrize("obstacle", ["one core", "no fork", "a limit", "a busy thread"])
def test_the_jobs_are_left_to_the_caller_where_copies_do_not_suit(monkeypatch, obstacle):
    done = []
    if obstacle == "one core":
        monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    elif obstacle == "no fork":
        monkeypatch.delattr(os, "fork")
    elif obstacle == "a limit":
        monkeypatch.setenv("OMP_NUM_THREADS", "1")
    else:
        monkeypatch.setattr(time, "process_time", lambda: time.thread_time() + time.monotonic())
    attempt_side_by_side([lambda: done.append(1)] * 5)
    assert not done


def raiser(variable, applies=True):
    def random_move(self, state):
        state.propose(variable, 1 - state.value[variable] + (state.steps == stamp))

    # No earlier run of this test has left this code in the cache.
    stamp = time.time_ns()
    hooks = {"random_move": random_move, "applies_to": lambda self, state: applies}
    return type(f"Raiser{variable}", (Operator,), {k: hookimpl(v) for k, v in hooks.items()})


def test_closures_compile_in_copies_and_a_plugin_that_sits_out_does_not():
    def steps(plugins, jit):
        settings = {"plugins": plugins, "jit": jit, "max_steps": 40, "time_limit": None}
        result = lsframework.solve(QUBO, ["operators=off"], **settings)
        return result.x.tolist(), result.operators

    steps([raiser(0)], True)
    plugins, compiled_here = [*map(raiser, range(4)), raiser(4, applies=False)], []
    token = on_compile.set(compiled_here.append)
    try:
        assert steps(plugins, True) == steps(plugins, False)
    finally:
        on_compile.reset(token)
    assert len(compiled_here) < 4 and "Raiser4" not in compiled_here
