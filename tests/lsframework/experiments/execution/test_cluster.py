"""launcher=slurm, with scripts in the place of Slurm's commands."""

import re
import sys

import pytest
from experiment_runs import run, stored_runs, write_models

from lsframework.experiments.execution import cluster
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.store import Store

submitit = pytest.importorskip("submitit")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the commands are shell scripts")


@pytest.fixture
def states(tmp_path, monkeypatch):
    """Each call of sacct takes a line from this file, until one is left. No job ever runs."""
    write_models(tmp_path / "models", "a")
    file = tmp_path / "states"
    scripts = {
        "sbatch": f'cp "$1" {tmp_path}/script; echo Submitted batch job 7',
        "srun": "",
        "sacct": f"echo 'JobID|State|NodeList'; s=$(head -1 {file}); echo \"7|$s|\"; "
        f'echo "7_[0-99]|$s|"; rest=$(tail -n +2 {file}); [ -z "$rest" ] || echo "$rest" > {file}',
    }
    for name, line in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0)
    watcher = submitit.core.core.InfoWatcher
    monkeypatch.setattr(
        watcher, "update_if_long_enough", lambda self, mode: mode == "cache" or self.update()
    )
    return file


def test_a_job_is_awaited_until_its_state_is_final(states, tmp_path, capsys):
    waiting = ["CONFIGURING", "SUSPENDED", "REQUEUE_HOLD", "RESIZING", "STOPPED", "RUNNING"]
    states.write_text("\n".join([*waiting, "CANCELLED by 1000", "FAILED", "TIMEOUT"]))
    assert run(tmp_path, "launcher=slurm") == 1
    assert states.read_text().split() == ["FAILED", "TIMEOUT"]
    assert "1 runs missing" in capsys.readouterr().err
    assert not stored_runs(tmp_path / "out")


@pytest.mark.parametrize(("limit", "n_seeds"), [(1, 1800), (300, 11)])
def test_half_an_hour_of_runs_asks_for_less_than_an_hour(limit, n_seeds, states, tmp_path):
    states.write_text("FAILED")
    run(tmp_path, "launcher=slurm", f"time_limit={limit}", f"seeds=range(0,{n_seeds})")
    assert 30 < int(re.search(r"--time=(\d+)", (tmp_path / "script").read_text())[1]) < 60


def test_a_job_that_runs_out_of_time_is_queued_again(tmp_path):
    batch, file = cluster.Batch([], Store(tmp_path), Definition(title="kept")), tmp_path / "job"
    delayed = submitit.helpers.DelayedSubmission(batch)
    delayed.set_timeout(1, 3)
    assert submitit.core.job_environment._checkpoint(delayed, file, 2) == ""
    assert type(delayed).load(file).function.definition.title == "kept"


def test_a_batch_that_gives_up_says_why(tmp_path, capsys):
    write_models(tmp_path / "models", "a")
    assert run(tmp_path, "launcher=submitit_local", "strategies=off", "jit=false") == 2
    assert "switched off" in capsys.readouterr().err
