"""Real processes, since signals and terminals cannot be faked from inside."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from command_line import command

from lsframework.cli.job import EXAMPLE

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")
COMMAND = [sys.executable, "-m", "lsframework"]


@contextlib.contextmanager
def searching(solution, *words):
    """A process that has no limit, once it has written a solution."""
    arguments = [*COMMAND, "time_limit=null", "json=true", *words]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, cwd=solution.parent) as process:
        try:
            deadline = time.monotonic() + 300
            while not solution.exists():
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("name", "words", "file"),
    [("SIGINT", ["-m", "seed=1,2"], "best-0.sol"), ("SIGTERM", ["threads=2"], "best.sol")],
)
def test_a_signal_ends_the_run_with_its_best_solution(name, words, file, tmp_path):
    with searching(tmp_path / file, "solution=best.sol", *words) as process:
        process.send_signal(getattr(signal, name))
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["stop_reason"]) == (0, "interrupted")
    assert os.listdir(tmp_path) == [file]
    checked = command("check", EXAMPLE, tmp_path / file)
    assert checked.out == f"objective: {result['objective']:.15g}\nfeasible\n"


def test_a_killed_run_leaves_a_refreshed_solution(tmp_path):
    model, solution = tmp_path / "endless.lp", tmp_path / "best.sol"
    model.write_text("Maximize\n x\nGenerals\n x\nEnd\n")
    with searching(solution, model, "solution=best.sol") as process:
        first, deadline = solution.read_text(), time.monotonic() + 60
        while solution.read_text() == first:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.kill()
    assert int(solution.read_text().split()[-1]) > int(first.split()[-1])
    assert command("check", model, solution).code == 0


def test_a_signal_before_the_search_ends_the_process(tmp_path):
    os.mkfifo(tmp_path / "slow.lp")
    arguments = [*COMMAND, tmp_path / "slow.lp"]
    with (
        subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process,
        open(tmp_path / "slow.lp", "w"),
    ):
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (1, "Interrupted before the search began: no solution.\n")


def test_sigint_reaches_the_tests_and_their_children():
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    child = [sys.executable, "-c", "import signal; signal.raise_signal(signal.SIGINT)"]
    assert subprocess.run(child, capture_output=True).returncode == -signal.SIGINT


def test_the_same_holds_in_a_background_job():
    test = f"{__file__}::{test_sigint_reaches_the_tests_and_their_children.__name__}"
    job = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", test]
    done = subprocess.run(["sh", "-c", '"$@" & wait $!', "sh", *job], capture_output=True)
    assert done.returncode == 0, done.stdout.decode()


def test_a_terminal_shows_live_progress():
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    shown = b""
    with subprocess.Popen(
        [*COMMAND, "time_limit=0.3"], stdout=terminal, env=environment
    ) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 0
    assert b"searching" in shown
    assert b"feasible (time limit)" in shown
