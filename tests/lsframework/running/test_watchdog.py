"""Hooks that never return. Machine code cannot be ended, so those have a process of their own."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from command_line import command
from plugin_files import QUBO, plugin_file, run

import lsframework
from lsframework.plugin import (
    Operator,
    Presolve,
    Reduction,
    Start,
    Strategy,
    hookimpl,
    plain_python,
)
from lsframework.running import watchdog
from lsframework.running.run import Run
from lsframework.running.workers import Worker

HANGS = threading.Event()


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    """Time passes only while a hook hangs, so a busy machine cannot make another look stuck."""
    HANGS.clear()
    is_excused, seconds = Worker.is_excused, Run.seconds.fget
    monkeypatch.setattr(Worker, "is_excused", lambda self: is_excused(self) or not HANGS.is_set())
    monkeypatch.setattr(Run, "seconds", property(lambda self: seconds(self) * HANGS.is_set()))
    monkeypatch.setattr(watchdog, "_PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(watchdog, "_HURRIED_SECONDS", 0.1)


def spin():
    HANGS.set()
    while True:
        time.sleep(0.005)


class Stuck(Operator):
    where: str = "random_move"
    interrupts: bool = False

    def hang_in(self, hook):
        if self.where == hook:
            if self.interrupts:
                signal.raise_signal(signal.SIGINT)
            spin()

    @hookimpl
    def applies_to(self, state):
        self.hang_in("applies_to")
        return state.thread == state.n_threads - 1

    @hookimpl
    def setup(self, state):
        self.hang_in("setup")

    @hookimpl
    @plain_python
    def random_move(self, state):
        if state.best_objective < 0:
            self.hang_in("random_move")


@pytest.mark.parametrize("settings", [{}, {"jit": False}, {"jit": False, "threads": 2}])
def test_the_run_ends_names_the_hook_and_keeps_its_solution(settings, tmp_path):
    path = tmp_path / "best.sol"
    with pytest.raises(lsframework.PluginError, match=r"'stuck'.* from random_move") as caught:
        run(Stuck, max_steps=None, time_limit=0.1, solution=path, **settings)
    result = caught.value.result
    assert result.objective == QUBO.evaluate(result.x).objective < 0
    assert lsframework.solve(QUBO, initial=path, max_steps=0, jit=False).values == result.values


def test_ctrl_c_returns_the_result_with_a_warning():
    with pytest.warns(UserWarning, match=r"'stuck'.* from random_move"):
        result = run(Stuck(interrupts=True), jit=False)
    assert result.stop_reason == "interrupted" and result.objective < 0


@pytest.mark.parametrize("hook", ["applies_to", "setup"])
def test_before_the_search(hook):
    with pytest.raises(lsframework.PluginError, match=f"'stuck' did not return from {hook}"):
        run(Stuck(where=hook), time_limit=0.05, jit=False)
    HANGS.clear()
    with pytest.raises(KeyboardInterrupt) as caught:
        run(Stuck(where=hook, interrupts=True), jit=False)
    assert caught.value.__notes__ == [f"Plugin 'stuck' was in {hook}."]
    for thread in threading.enumerate():
        if isinstance(thread, Worker):
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize("part", ["presolve", "its restore function", "its reduce function"])
def test_in_a_presolve(part):
    class Endless(Presolve):
        @hookimpl
        def presolve(self, problem):
            def function(name):
                return lambda x: spin() if name in part else x

            return function("presolve")(Reduction(problem, function("restore"), function("reduce")))

    with pytest.raises(lsframework.PluginError, match=f"'endless' did not return from {part}"):
        run(Endless, time_limit=0.05, jit=False)


def test_the_caller_of_other_hooks_is_blamed_for_its_own_loop(monkeypatch):
    class Mine(Strategy):
        @hookimpl
        def optimize(self, state):
            HANGS.set()
            while True:
                state.score(state.propose(0, 1))
                state.drop_moves(0)

    # The scorer would be to blame if one of its calls stood still for all this time.
    monkeypatch.setattr(watchdog, "_PATIENCE_SECONDS", 1.0)
    with pytest.raises(lsframework.PluginError, match="'mine' did not return from optimize"):
        run(Mine, time_limit=0.05, jit=False)


def test_a_start_learns_that_time_is_up(monkeypatch):
    class Patient(Start):
        @hookimpl
        def construct(self, state):
            HANGS.set()
            while not state.out_of_time():
                time.sleep(0.005)
            state.assign(0, 1)

    monkeypatch.setattr(watchdog, "_PATIENCE_SECONDS", 60)
    # A moment may be left for steps, so the start is the first solution and not always the last.
    seen = []
    result = run(Patient, time_limit=0.1, max_steps=None, jit=False, callback=seen.append)
    assert (result.stop_reason, seen[0].x[0]) == ("time_limit", 1)


def test_a_slow_import_is_no_endless_loop(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text(
        f"import time\nfrom {__name__} import HANGS\nHANGS.set(), time.sleep(0.6), HANGS.clear()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    members = "@hookimpl\ndef setup(self, state):\n    import slow_library"
    assert run(plugin_file(tmp_path, members=members), time_limit=0, jit=False).steps == 0


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_machine_code_that_never_returns_or_crashes(tmp_path):
    body = """
    while state.steps > 20 and state.random() < 2:
        state.reduced_cost[self.index] = 1
    """
    path = plugin_file(tmp_path, body, members="index: int = 0")
    words = [f"plugins=[{path}]", "time_limit=0.5", f"solution={tmp_path / 'best.sol'}"]

    def process(*more):
        arguments = [sys.executable, "-m", "lsframework", *words, *more]
        return subprocess.run(arguments, capture_output=True, text=True, timeout=600, cwd=tmp_path)

    hung = process()
    assert hung.returncode == 2 and "feasible (time limit)" in hung.stdout
    assert "error: Plugin 'mine' did not return from random_move" in hung.stderr
    assert command(f"initial={tmp_path / 'best.sol'}", "max_steps=0", "jit=false").code == 0
    crashed = process(f"operators.mine.index={2**44}", "threads=2")
    assert crashed.returncode in (-signal.SIGSEGV, -signal.SIGBUS)
    assert "crashed while plugin 'mine' was in random_move" in crashed.stderr
    assert "debug=true" in crashed.stderr
