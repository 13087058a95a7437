"""Whole experiments, with real worker processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import joblib
import pytest
from experiment_runs import rows_of, run, stored_runs, words_for, write_models, write_plugin

import lsframework
from lsframework.cli.main import main
from lsframework.experiments.contenders import Contender
from lsframework.experiments.definition import Definition
from lsframework.experiments.instances import Instance
from lsframework.experiments.launching import count_workers
from lsframework.experiments.plan import Job
from lsframework.experiments.store import Store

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
    stall = f"open({str(note)!r}, 'w').write(str(os.getpid())); sum(range(10**13))"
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
        wait_until(lambda: not is_running(note.read_text()), 10)
    finally:
        process.kill()
        if note.exists() and is_running(note.read_text()):
            os.kill(int(note.read_text()), 9)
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


@pytest.mark.parametrize("name", ["results.csv", "experiment.json"])
def test_somebody_elses_files_are_not_replaced(name, tmp_path, out):
    Store(out).write(out / name, "mine")
    assert run(tmp_path) == 2
    assert (out / name).read_text() == "mine"
