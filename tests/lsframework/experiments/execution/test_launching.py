"""Whole experiments, with real worker processes."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import joblib
import pytest
from experiment_runs import (
    install_solvers,
    rows_of,
    run,
    stored_runs,
    words_for,
    write_models,
    write_plugin,
)

import lsframework
from lsframework import generators
from lsframework.cli.main import main
from lsframework.experiments.execution import supervisor
from lsframework.experiments.execution.launching import count_workers
from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import Job

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it looks at processes in /proc")


@pytest.fixture
def out(tmp_path):
    write_models(tmp_path / "models", "a", "b")
    return tmp_path / "out"


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
    except OSError:
        return False


def test_runs_are_real_stored_and_reused(tmp_path, out):
    assert run(tmp_path, "experiment=ablation", "seeds=[1,2]") == 0
    rows = rows_of(out)
    assert len(rows) == len(stored_runs(out)) == 16
    row = rows[3]
    assert (row["instance"], row["solver"], row["seed"]) == ("a", "no_exp", "2")
    model = tmp_path / "models" / "a.lp"
    direct = lsframework.solve(lsframework.read(model), ["operators=no_exp"], seed=2, max_steps=50)
    assert float(row["objective"]) == direct.objective
    assert main(["check", str(model), str(out / row["solution"])]) == 0
    record = json.loads((out / row["record"]).read_text())
    assert record["format"] == 1
    assert [value for _, value in record["outcome"]["history"]] == [
        found.objective for found in direct.history
    ]

    # Another experiment takes the runs that it shares, and shows none of the others.
    before = stored_runs(out)
    assert run(tmp_path, "seeds=2") == 0
    assert stored_runs(out) == before
    assert main(["report", str(out)]) == 0
    assert [(row["solver"], row["seed"]) for row in rows_of(out)] == [("default", "2")] * 2
    assert main(["report", str(out), "title=ablation"]) == 0
    assert rows_of(out) == rows

    (out / row["record"]).write_text('{"format": 1, "outc')
    assert run(tmp_path, "experiment=ablation", "seeds=[1,2]") == 0
    assert len(stored_runs(out).items() - before.items()) == 1

    (out / row["record"]).write_text('{"format": 2}')
    assert main(["report", str(out)]) == 2


def test_generated_instances_need_no_folder(tmp_path, out):
    only = "only=[max_cut_200,assignment_10,*knapsack_100,*qcqp_30]"
    words = ["experiment=sensitivity", "instances=null", only, "reports=[sensitivity]"]
    assert run(tmp_path, *words, "grid.weighting.additive.zeta=[100]", "max_steps=2000") == 0
    assert [row["status"] for row in rows_of(out)] == ["feasible"] * 12
    assert (out / "tables" / "sensitivity.md").exists()


def test_a_run_ends_at_the_best_known_value(tmp_path, out):
    (tmp_path / "table.csv").write_text("instance,best_known\na,100\nb,1e9\n")
    assert run(tmp_path, f"table={tmp_path / 'table.csv'}", "stop_at_best_known=true") == 0
    ends = [(row["stop_reason"], row["reached"]) for row in rows_of(out)]
    assert ends == [("target", "1"), ("max_steps", "0")]
    assert "ended on reaching the best known value" in (out / "report.html").read_text()


def test_failures_are_recorded_and_the_rest_go_on(tmp_path, out):
    (tmp_path / "models" / "b.lp").write_text("<html>no model</html>")
    plugins = {
        "raises": {"setup": "raise RuntimeError('on purpose')"},
        "dies": {"setup": "print('last words', file=sys.stderr, flush=True); os._exit(3)"},
        "spins": {"moves": "while state.steps >= 0: self.n += 1", "setup": "self.n = 0"},
        "prints": {"setup": "print('noise on stdout', flush=True)"},
    }
    words = [
        f"configs.{name}=[plugins=[{write_plugin(tmp_path / f'{name}.py', **hooks)}]]"
        for name, hooks in plugins.items()
    ]
    assert run(tmp_path, *words, "hang_seconds=1") == 1
    rows = rows_of(out)
    statuses = ["feasible", "crashed", "crashed", "hung", "feasible", *["unreadable"] * 5]
    assert [row["status"] for row in rows] == statuses
    assert "on purpose" in rows[1]["message"]
    assert rows[2]["message"] == "The worker died (exit status 3). last words"

    before = stored_runs(out)
    assert run(tmp_path, *words, "hang_seconds=1") == 1
    assert stored_runs(out) == before
    assert run(tmp_path, words[0], "only=a", "retry=true") == 1
    assert len(stored_runs(out).items() - before.items()) == 1


@pytest.mark.parametrize(
    ("word", "reason"),
    [("strategies=off", "switched off"), ("+limits.max_colours=1", "Unknown key")],
)
def test_a_refused_config_is_no_run(word, reason, tmp_path, out, capsys):
    assert run(tmp_path, word, "jit=false") == 2
    assert re.search(f"Config 'default' on a: .*{reason}", capsys.readouterr().err)
    assert not stored_runs(out)


def test_a_config_skips_only_the_models_that_it_cannot_take(tmp_path, out, capsys):
    lsframework.write(generators.max_cut(8), tmp_path / "models" / "b.lp")
    assert run(tmp_path, "configs.no_repair=strategies.satisfying=off", "jit=false") == 0
    assert [row["status"] for row in rows_of(out)[1::2]] == ["skipped", "feasible"]
    assert "no_repair skipped 1 of 2 runs: The model has rows" in capsys.readouterr().out


CATCHER = """
import os, signal
from lsframework.experiments.outside import OutsideSolver

class Catcher(OutsideSolver):
    def solve(self, problem, attempt):
        signal.signal(signal.SIGINT, lambda *_: None)
        attempt.start()
        os.kill(os.getpid(), signal.SIGINT)
"""


@on_linux
@pytest.mark.parametrize("victim", ["search", "solver"])
def test_an_interrupted_run_is_not_stored(victim, tmp_path, out, monkeypatch, capsys):
    install_solvers(tmp_path, monkeypatch, CATCHER, catcher="Catcher")
    plugin = write_plugin(tmp_path / "op.py", moves="os.kill(os.getpid(), 2)")
    words = {
        "search": [f"plugins=[{plugin}]", "jit=false"],
        "solver": ["~configs.default", "solvers=catcher", "time_limit=5"],
    }
    assert run(tmp_path, *words[victim]) == 2
    assert "told to stop" in capsys.readouterr().err
    assert not stored_runs(out)


def test_a_run_that_was_suspended_is_made_again(tmp_path, out, monkeypatch):
    note = tmp_path / "starts"
    plugin = write_plugin(tmp_path / "op.py", setup=f"open({str(note)!r}, 'a').write('x')")
    # An hour goes by in the first run.
    monkeypatch.setattr(supervisor, "monotonic", lambda: time.monotonic() + 3600 * note.exists())
    assert run(tmp_path, f"plugins=[{plugin}]", "jit=false", "only=a") == 0
    assert note.read_text() == "xx"
    assert [row["status"] for row in rows_of(out)] == ["feasible"]


@on_linux
@pytest.mark.parametrize(
    ("end", "message"),
    [("os.abort()", "died (Aborted)"), ("signal.pause()", "No sign of life")],
)
def test_a_workers_children_end_with_its_run(end, message, tmp_path, out):
    note = tmp_path / "children"
    lines = [
        "forked = multiprocessing.get_context('fork').Process(target=time.sleep, args=[90])",
        "forked.start()",
        "apart = subprocess.Popen(['sleep', '90'], start_new_session=True)",
        f"open({str(note)!r}, 'w').write(f'{{forked.pid}} {{apart.pid}}')",
        end,
    ]
    top = "import multiprocessing, signal, subprocess"
    plugin = write_plugin(tmp_path / "op.py", top, moves="; ".join(lines))
    assert run(tmp_path, f"plugins=[{plugin}]", "jit=false", "only=a", "hang_seconds=1") == 1
    assert message in rows_of(out)[0]["message"]
    assert [is_running(child) for child in note.read_text().split()] == [False, False]


def test_a_hook_that_never_returns_does_not_go_on_beside_the_next_run(tmp_path, out):
    note = tmp_path / "workers"
    setup = f"print(os.getpid(), file=open({str(note)!r}, 'a'))"
    moves = f"if len(open({str(note)!r}).readlines()) == 1: time.sleep(1000)"
    plugin = write_plugin(tmp_path / "op.py", setup=setup, moves=moves)
    assert run(tmp_path, f"plugins=[{plugin}]", "jit=false", "time_limit=1") == 1
    assert "did not return" in rows_of(out)[0]["message"]
    assert len(set(note.read_text().split())) == 2


WANDER = """
from lsframework.plugin import Strategy, hookimpl

class Wander(Strategy):
    published = ("n_calls",)

    @hookimpl
    def applies_to(self, state):
        return state.n_rows == 0

    @hookimpl
    def setup(self, state):
        self.n_calls = 0

    @hookimpl
    def optimize(self, state):
        self.n_calls += 1
        return state.propose(0, 1 - state.value[0])
"""


def test_what_the_plugins_did_reaches_the_results(tmp_path, out):
    lsframework.write(generators.max_cut(8), tmp_path / "models" / "b.lp")
    (tmp_path / "wander.py").write_text(WANDER)
    assert run(tmp_path, f"plugins=[{tmp_path / 'wander.py'}]", "jit=false") == 0
    columns = ["replacements", "counters.wander.n_calls", "strategies.wander.applied"]
    assert [[row[column] for column in columns] for row in rows_of(out)] == [
        ["optimization stands in for wander", "", "0"],
        ["wander replaces optimization", "50", "50"],
    ]
    stored = json.loads((out / rows_of(out)[1]["record"]).read_text())["outcome"]
    assert stored["counters"] == {"wander": {"n_calls": 50}}
    assert "| default | wander | n_calls | 1 | 50 |" in (out / "tables/counters.md").read_text()
    assert "wander replaces optimization" in (out / "report.html").read_text()


LONERS = """
import os
from lsframework.experiments.outside import OutsideSolver, Skipped

class One(OutsideSolver):
    package = "numpy"

    def solve(self, problem, attempt):
        raise Skipped(os.getpid())

class Other(One):
    package = "scipy"
"""


def test_each_solvers_package_keeps_a_process_of_its_own(tmp_path, out, monkeypatch):
    install_solvers(tmp_path, monkeypatch, LONERS, one="One", other="Other")
    assert run(tmp_path, "~configs.default", "solvers=[one,other]", "time_limit=1") == 0
    first, second, *later = (row["message"] for row in rows_of(out))
    assert first != second
    assert later == [first, second]


def test_a_hang_before_the_clock_starts_is_recorded(tmp_path, out):
    plugin = write_plugin(tmp_path / "op.py", setup="time.sleep(1000)")
    assert run(tmp_path, f"plugins=[{plugin}]", "only=a", "setup_seconds=1") == 1
    assert [row["status"] for row in rows_of(out)] == ["hung"]


@pytest.mark.parametrize("victim", ["models/b.lp", "other.py"])
def test_a_file_that_changes_meanwhile_is_not_stored_under_its_old_key(
    victim, tmp_path, out, capsys
):
    other = write_plugin(tmp_path / "other.py", setup="self.n = 1")
    edit = f"open({str(tmp_path / victim)!r}, 'a').write('\\nx = 1\\n'); raise ValueError"
    editor = write_plugin(tmp_path / "editor.py", setup=edit)
    words = [f"configs.default=[plugins=[{editor}]]"]
    words += [f"configs.other=[plugins=[{other}]]"] * (victim == "other.py")
    assert run(tmp_path, *words) == 2
    assert "changed during the experiment" in capsys.readouterr().err
    assert len(stored_runs(out)) == 1


@on_linux
@pytest.mark.parametrize("number", [9, signal.SIGINT])
def test_after_a_kill_no_worker_is_left_and_only_the_rest_runs(number, tmp_path, out):
    # While the flag is there, the run holds the GIL, as some outside solvers do.
    flag, note = tmp_path / "flag", tmp_path / "worker"
    child = "__import__('subprocess').Popen(['sleep', '90'], start_new_session=True).pid"
    stall = f"open({str(note)!r}, 'w').write(f\"{{os.getpid()}} {{{child}}}\"); sum(range(10**13))"
    plugin = write_plugin(tmp_path / "op.py", setup=f"if os.path.exists({str(flag)!r}): {stall}")
    word = f"configs.mine=[plugins=[{plugin}]]"
    flag.touch()
    command = [sys.executable, "-m", "lsframework", *words_for(tmp_path, word)]
    # A shell makes background jobs ignore Ctrl-C, and their children inherit that.
    process = subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    try:
        wait_until(lambda: note.exists() and note.read_text())
        assert run(tmp_path, word) == 2  # The folder is in use.
        process.send_signal(number)
        assert process.wait(30) == (-9 if number == 9 else 130)
        wait_until(lambda: not any(map(is_running, note.read_text().split())), 10)
    finally:
        process.kill()
        for left in filter(is_running, note.read_text().split() if note.exists() else []):
            os.kill(int(left), 9)
    before = stored_runs(out)
    assert len(before) == 1
    assert main(["report", str(out)]) == 0
    assert "Incomplete: 3 of 4" in (out / "report.html").read_text()

    flag.unlink()
    assert run(tmp_path, word) == 0
    assert before.items() < stored_runs(out).items()
    assert [row["status"] for row in rows_of(out)] == ["feasible"] * 4


def test_two_workers_and_submitit_agree_with_one_worker(tmp_path, out, monkeypatch):
    pytest.importorskip("submitit")
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    found = []
    for number, word in enumerate(["workers=1", "workers=2", "launcher=submitit_local"]):
        assert run(tmp_path, word, "seeds=[1,2]", f"out={out}{number}") == 0
        rows = rows_of(Path(f"{out}{number}"))
        found.append([(row["record"], row["objective"], row["steps"]) for row in rows])
    assert found[0] == found[1] == found[2]
    assert list(Path(f"{out}2").glob("logs/*_log.out"))


@pytest.mark.filterwarnings("ignore:.*usable cores")
@pytest.mark.parametrize(
    ("asked", "threads", "launcher", "expected"),
    [
        (None, 1, "local", 8),
        (3, 1, "local", 3),
        (50, 1, "local", 8),
        (50, 1, "submitit_local", 8),
        (None, 3, "local", 2),
        (4, 16, "local", 1),
        (50, 1, "slurm", 50),
    ],
)
def test_timed_runs_never_outnumber_the_cores(asked, threads, launcher, expected, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    contender = Contender("a", "config", {"config": {"threads": threads}})
    jobs = [Job(Instance("a"), contender, 1, 1.0, None)] * 100
    assert count_workers(Definition(workers=asked, launcher=launcher), jobs) == expected


def test_slurm_without_sbatch_is_refused(tmp_path, out, monkeypatch, capsys):
    pytest.importorskip("submitit")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert run(tmp_path, "launcher=slurm") == 2
    assert "sbatch" in capsys.readouterr().err


def test_the_folder_is_locked_on_windows(tmp_path, monkeypatch):
    holders = []

    def locking(descriptor, mode, n_bytes):
        if holders:
            raise PermissionError(13, "Permission denied")
        holders.append(descriptor)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setattr("lsframework.experiments.store.sys", SimpleNamespace(platform="win32"))
    store = Store(tmp_path)
    with store.locked(), pytest.raises(lsframework.ConfigError, match="Another"), store.locked():
        pass


@pytest.mark.parametrize("name", ["results.csv", "experiment.json"])
def test_somebody_elses_files_are_not_replaced(name, tmp_path, out):
    Store(out).write(out / name, "mine")
    assert run(tmp_path) == 2
    assert (out / name).read_text() == "mine"


def test_a_worker_starts_although_the_search_path_holds_a_path_object(tmp_path, out, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    assert run(tmp_path, "jit=false", "only=a") == 0
    assert [row["status"] for row in rows_of(out)] == ["feasible"]
