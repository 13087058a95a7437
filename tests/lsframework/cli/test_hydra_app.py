"""Hydra sets up logging and singletons, so what it runs has a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lsframework.cli.job import EXAMPLE
from lsframework.cli.main import main

SHORT = ["jit=false", "max_steps=20"]
ODD = "é (1),it's ~.lp"
SWEEPER = """
from dataclasses import dataclass
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from omegaconf import OmegaConf

@dataclass
class Conf:
    _target_: str = "hydra_plugins.stepwise.Stepwise"

ConfigStore.instance().store(group="hydra/sweeper", name="stepwise", node=Conf)

class Stepwise(Sweeper):
    def setup(self, **parts):
        self._own = Plugins.instance().instantiate_launcher(**parts)

    def sweep(self, arguments):
        for number, steps in enumerate((0, 50)):
            (job,) = self._own.launch([[*arguments, f"max_steps={steps}"]], number)
            print("returned", OmegaConf.create({"best": job.return_value}).best)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, ODD)


def process(*words):
    command = [sys.executable, "-m", "lsframework", *SHORT, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_a_launcher_runs_all_jobs_whatever_their_files_are_called():
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    done = process("-m", "missing.lp", ODD, "tabu.reversal=on,off", "json=true", *launcher)
    assert done.returncode == 2, done.stderr
    configs = [json.loads(line)["config"] for line in done.stdout.splitlines()]
    assert [(each["instance"], bool(each["tabu"])) for each in configs] == [
        (ODD, True),
        (ODD, False),
    ]
    table = done.stderr.splitlines()[-4:]
    assert ["error" in row for row in table] == [True, True, False, False]
    assert len(list(Path().glob("multirun/*/*/[23]/result.json"))) == 2


def test_a_sweeper_from_the_config_file_gets_each_objective():
    Path("hydra_plugins").mkdir()
    Path("hydra_plugins/stepwise.py").write_text(SWEEPER)
    Path("one.lp").write_text(
        "Maximize\n x\nSubject To\n x >= 2\nBounds\n x <= 7\nGenerals\n x\nEnd"
    )
    Path("mine.yaml").write_text(
        "defaults: [config, {override hydra/sweeper: stepwise}, _self_]\n"
        "hydra: {job: {chdir: true}, sweep: {dir: all, subdir: 'steps${max_steps}'}}"
    )
    done = process("-m", "one.lp", "solution=s.sol", "-cd", ".", "-cn", "mine")
    assert [line for line in done.stderr.splitlines() if line.startswith("returned")] == [
        "returned -inf",
        "returned 7.0",
    ], done.stderr
    assert "no solution" in done.stdout and done.returncode == 1
    assert Path("all/steps50/s-1.sol").exists()


def test_a_plain_run_writes_nothing_though_its_file_names_a_launcher():
    Path("mine.yaml").write_text("defaults: [config, {override hydra/launcher: joblib}, _self_]")
    assert main([ODD, *SHORT, "-cd", ".", "-cn", "mine"]) in (0, 1)
    assert sorted(os.listdir()) == ["mine.yaml", ODD]


def test_a_sweep_ends_with_a_table_of_what_differs(capsys):
    assert main(["-m", ODD, "missing.lp", *SHORT]) == 2
    header, solved, missing = capsys.readouterr().out.splitlines()[-3:]
    assert header.split()[:4] == ["#", "Job", "Status", "Objective"]
    assert solved.startswith(f"0  {ODD}") and "jit" not in solved
    assert missing.split()[:3] == ["1", "missing.lp", "error"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hydra/launcher=joblib", "Add -m"),
        ("-m hydra/launcher=nowhere", "Launchers and sweepers are packages"),
        ("-m hydra.sweep.dri=a", "hydra.sweep.dri"),
    ],
)
def test_bad_hydra_keys_get_one_message(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == [ODD]
