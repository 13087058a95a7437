"""Experiments from Python, and under a budget of effort."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from experiment_runs import rows_of, write_models

import lsframework
from lsframework import generators
from lsframework.cli.main import main
from lsframework.experiments import study
from lsframework.experiments.execution import fair_clock
from lsframework.experiments.execution.launching import Launcher
from lsframework.experiments.inputs.contenders import config_contender
from lsframework.experiments.inputs.definition import load_definition
from lsframework.experiments.load import processor_warning
from lsframework.experiments.store import Outcome
from lsframework.plugin import Operator

RELEASED = Path(__file__).parents[2] / "release/b49c29e/stored/experiment/runs"
PLUGINS = """
from lsframework.plugin import Neighborhood, Operator, hookimpl

class Unused(Neighborhood):
    @hookimpl
    def release_variables(self, state, size):
        pass

class Absent(Operator):
    @hookimpl
    def applies_to(self, state):
        return False

    @hookimpl
    def random_move(self, state):
        pass
"""


def test_a_study_by_effort_gives_the_rows_of_its_spreadsheet(tmp_path):
    (tmp_path / "my plugins.py").write_text(PLUGINS)
    problems = [generators.max_cut(12, seed=seed) for seed in (1, 2)]
    with pytest.warns(UserWarning) as caught:
        rows = lsframework.experiments.run(
            configs={"default": {}, "mine": {"plugins": [tmp_path / "my plugins.py"]}},
            instances=[*problems, write_models(tmp_path / "models", "k")],
            seeds=np.arange(3, 5),
            max_effort=2e4,
            jit=False,
            workers=1,
            reports=[],
            out=tmp_path / "out",
        )
    said = "\n".join(str(each.message) for each in caught)
    assert said.count("sat out") == said.count("In 6 of 6 runs of mine: Plugin 'absent'") == 1
    assert said.count("unused") == said.count("never called") == 1
    frame = pd.DataFrame(rows)
    assert list(frame.instance.unique()) == ["max_cut_12", "max_cut_12_1", "k"]
    assert set(frame.stop_reason) == {"max_effort"} and frame.time_limit.isna().all()
    direct = lsframework.solve(problems[0], seed=3, max_effort=20_000, jit=False)
    assert (rows[0]["objective"], rows[0]["steps"]) == (direct.objective, direct.steps)
    assert rows[0]["plugins.free.effort"] == direct.plugins["free"]["effort"] > 0
    texts = [{k: "" if cell is None else str(cell) for k, cell in row.items()} for row in rows]
    assert texts == rows_of(tmp_path / "out")


def test_python_values_mean_what_the_words_do():
    keys = {
        "experiment": "ablation",
        "configs": {"no_free": None, "a": ["tabu=off", "beside=[sat,exp]"], "b": {"tabu": "off"}},
        "grid": {"selection.bms.t": (5, 6)},
        "weighting": {"additive": {"zeta": 7}},
        "only": ["max_cut_200"],
        "seeds": range(2),
    }
    words = ["experiment=ablation", "~configs.no_free", "configs.a=[tabu=off,beside=[sat,exp]]"]
    words += ["configs.b=tabu=off", "grid.selection.bms.t=[5,6]", "weighting.additive.zeta=7"]
    expected = load_definition([*words, "only=max_cut_200", "seeds=[0,1]"])
    assert study.planned([], keys)[0].definition == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plugins": [type("Mine", (Operator,), {})]}, "Mine as a file.*%%writefile"),
        ({"instances": []}, "empty"),
        ({"instances": [3]}, "not int"),
        ({"configs": {"my own": []}}, "no name for a config"),
        ({"seeds": object()}, "no value"),
        ({"max_effort": 100, "solvers": ["scip"]}, "Outside solvers need a time_limit"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(lsframework.Error, match=message):
        lsframework.experiments.run(**keys)


@pytest.mark.parametrize(
    ("in_file", "words", "limits"),
    [
        ("time_limit: 3", "max_effort=9", [None]),
        ("time_limit: 3", "grid.max_effort=[8,9]", [None]),
        ("time_limit: 3", "max_effort=9 time_limit=10", [10]),
        ("time_limit: 3", "max_effort=null", [3]),
        ("max_effort: 9", "", [None]),
        ("max_effort: 9\ntime_limit: 3", "", [3]),
    ],
)
def test_effort_replaces_seconds_unless_they_are_named_beside_it(in_file, words, limits, tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "own.yaml").write_text(in_file)
    assert load_definition(["experiment=own", *words.split()], [tmp_path]).time_limit == limits


def test_a_config_without_max_effort_has_the_identity_that_a_release_stored():
    stored = json.loads((RELEASED / "0f64b916f9ec12cc944eadce.json").read_text())["identity"]
    words = ["max_steps=12", "jit=false"]
    assert list(config_contender("a", words, []).identity["config"]) == list(stored["config"])
    assert config_contender("a", ["max_effort=5"], []).identity["config"]["max_effort"] == 5


def test_counts_take_accounts_and_short_arrays():
    outcome = Outcome(
        "feasible",
        counters={"a": {"n": 1, "short": [[2], [3]], "long": [0] * 33}},
        plugins={"a": {"kind": "operators", "seconds": 4, "hook_seconds": {"setup": 5}}},
    )
    assert outcome.counts() == {
        "counters.a.n": 1,
        "counters.a.short.0.0": 2,
        "counters.a.short.1.0": 3,
        "plugins.a.seconds": 4,
        "plugins.a.hook_seconds.setup": 5,
    }


def test_processor_time_is_weighted_by_seconds():
    starved = Outcome("feasible", seconds=9, processor_share=0.5)
    fed = Outcome("feasible", seconds=1, processor_share=1)
    assert "10.0 s of solving got only 5.5 s" in processor_warning([starved, fed])
    assert processor_warning([starved, *[fed] * 20, Outcome("crashed")]) is None


def test_a_timed_study_on_a_busy_machine_warns_once(tmp_path, monkeypatch, capsys):
    def run_starved(launcher, jobs):
        for job in jobs:
            launcher.store.save(job, Outcome("no_solution", seconds=10, processor_share=0.4))

    monkeypatch.setattr(Launcher, "run", run_starved)
    words = ["experiment=stability", "only=max_cut_200", "reports=[]", f"out={tmp_path}"]
    main(words)
    assert "".join(capsys.readouterr()).count("40.0 s of processor time") == 1
    with pytest.warns(UserWarning, match="40.0 s of processor time"):
        lsframework.experiments.run(words)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who waits for a processor")
@pytest.mark.parametrize(("wants_to_run", "seconds"), [(True, 2), (False, 100)])
def test_waiting_for_a_processor_is_no_hang_but_sleeping_is(wants_to_run, seconds, monkeypatch):
    clock = fair_clock.FairClock(0)
    clock._sampled_at -= 100
    ticks = 2 * fair_clock.os.sysconf("SC_CLK_TCK")
    monkeypatch.setattr(fair_clock, "_usages", lambda _: [(0, False), (ticks, wants_to_run)])
    assert clock.has_passed(seconds) and not clock.has_passed(1.5 * seconds + 10)
