import json
import math
import sys

import pytest
import yaml
from experiment_runs import rows_of, stored_runs, write_models

from lsframework.cli.main import main
from lsframework.composition.config import compose
from lsframework.experiments.execution.launching import Launcher
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.store import Outcome
from lsframework.experiments.tuning.tuner import split

pytest.importorskip("optuna")

PLUGINS = """
from lsframework.plugin import Operator, hookimpl, parameter

class Knobs(Operator):
    share: float = parameter(0.9, minimum=0, maximum=1)
    depth: int = parameter(30, minimum=5)
    shift: float = -2.0
    greedy: bool = False
    label: str = "a"

    @hookimpl
    def moves_for_variable(self, state, variable):
        pass

class Harmful(Operator):
    @hookimpl
    def moves_for_variable(self, state, variable):
        pass
"""


@pytest.fixture
def words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGINS)
    write_models(tmp_path / "models", *(f"k{n}" for n in range(16)))
    return ["experiment=tune", "instances=models", "out=out", "plugins=[mine.py]", "reports=[]"]


@pytest.fixture
def searches(monkeypatch):
    """Stores `searches.objective(operators, instance)` in place of each run."""

    def searches(launcher, jobs):
        for job in jobs:
            if len(searches.made) == searches.interrupt_at:
                raise KeyboardInterrupt
            searches.made.append(job)
            config = job.identity["config"]
            operators = config.get("members", {}).get("ls_iqcqp", config)["operators"]
            found = searches.objective(operators, job.instance.name)
            outcome = Outcome("crashed")
            if found is not None:
                outcome = Outcome("feasible", objective=found, model={"sense": "max"})
            launcher.store.write(launcher.store.solution_path(job), "")
            launcher.store.save(job, outcome)

    def objective(operators, _):
        if "knobs" in operators:
            return 100 - 9 * abs(operators["knobs"]["share"] - 0.3) - 20 * ("harmful" in operators)

    searches.made, searches.interrupt_at, searches.objective = [], None, objective
    monkeypatch.setattr(Launcher, "run", searches)
    return searches


def tuning_of(out):
    return json.loads((out / "experiment.json").read_text())["tuning"]


def space_of(capsys, *words):
    assert main([*words, "--cfg", "job"]) == 0
    return yaml.safe_load(capsys.readouterr().out)["space"]


def test_ranges_come_from_the_declarations(words, capsys):
    assert space_of(capsys, *words, "vary=[operators.knobs]") == {
        "operators.knobs": "[on,off]",
        "operators.knobs.share": "interval(0,1)",
        "operators.knobs.depth": "tag(log,interval(5,300))",
        "operators.knobs.shift": "interval(-20,-0.2)",
        "operators.knobs.greedy": "[true,false]",
    }
    needed = {"scorers.count", "selection.bms", "strategies.optimization", "strategies.satisfying"}
    space = space_of(capsys, *words)
    assert "tabu.reversal" in space and not needed & space.keys()


def test_ranges_can_be_overridden(words, capsys):
    given = ["operators.knobs.label=[a,b]", "operators.knobs.depth=range(5,10)"]
    given += ["operators.knobs.share=null", "weighting=[additive,paws]"]
    space = space_of(capsys, *words, *(f"space.{word}" for word in given))
    assert (space["operators.knobs.label"], space["weighting"]) == ("[a,b]", "[additive,paws]")
    assert space["operators.knobs.depth"] == "interval(5,9)"
    assert "weighting.paws.smoothing" in space
    assert not {"operators.knobs.share", "weighting.additive"} & space.keys()


def test_it_finds_the_gain_on_instances_that_it_never_saw(words, searches, tmp_path, capsys):
    vary = "vary=[operators.knobs.share,operators.knobs,operators.harmful]"
    assert main([*words, "trials=16", vary]) == 0
    assert "On 8 held-out instances it is better than untuned" in capsys.readouterr().out
    tuning, held_out = (
        tuning_of(tmp_path / "out"),
        {r["instance"] for r in rows_of(tmp_path / "out")},
    )
    seen = {job.instance.name for job in searches.made if job.contender.name.startswith("trial")}
    assert seen == set(tuning["training"]) and not seen & held_out
    assert sum(trial["n_instances"] < 8 for trial in tuning["trials"]) >= 5

    tuned = compose(["preset=tuned"], config_dirs=["out/conf"]).as_dict()["operators"]
    assert list(tuned) == ["sat", "exp", "inc", "free", "knobs"]
    assert abs(tuned["knobs"]["share"] - 0.3) < abs(0.9 - 0.3)
    assert main(["report", "out"]) == 0
    assert "it is better than untuned" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_members_parts_are_tuned_and_the_winner_has_them(words, searches, capsys):
    own = "members.ls_iqcqp.operators"
    words += ["members=ls_iqcqp", f"{own}.knobs=on", f"{own}.harmful=on"]
    space = space_of(capsys, *words, f"space.{own}.knobs.depth=[5,6]")
    assert (space[f"{own}.harmful"], space[f"{own}.knobs.depth"]) == ("[on,off]", "[5,6]")
    assert not {"operators.knobs", "members.ls_iqcqp.selection.bms"} & space.keys()
    assert main([*words, "trials=12", f"vary=[{own}.knobs.share,{own}.harmful]"]) == 0
    tuned = compose(["preset=tuned"], config_dirs=["out/conf"]).as_dict()
    operators = tuned["members"]["ls_iqcqp"]["operators"]
    assert list(operators) == [*tuned["operators"], "knobs"]
    assert abs(operators["knobs"]["share"] - 0.3) < abs(0.9 - 0.3)


def test_a_gain_on_the_training_instances_alone_is_called_worse(words, searches, tmp_path, capsys):
    def objective(operators, instance):
        is_trained = instance in tuning_of(tmp_path / "out")["training"]
        return 100 + (1 if is_trained else -1) * (0.9 - operators["knobs"]["share"])

    searches.objective = objective
    assert main([*words, "trials=4", "vary=operators.knobs.share"]) == 0
    assert "it is worse than untuned" in capsys.readouterr().out


def test_without_a_gain_the_start_wins(words, searches, capsys):
    searches.objective = lambda *_: math.pi
    assert main([*words, "trials=3", "only=[k1,k2]"]) == 0
    assert "No trial beat untuned" in capsys.readouterr().out
    tuned = compose(["preset=tuned"], config_dirs=["out/conf"]).as_dict()
    assert tuned | {"plugins": ["mine.py"]} == compose(["plugins=[mine.py]"]).as_dict()


def test_an_interrupted_command_goes_on_to_the_same_winner(words, searches, tmp_path, capsys):
    words += ["trials=9", "only=[k1?]"]
    assert main([*words, "out=whole"]) == 0
    n_runs = len(searches.made)
    searches.made, searches.interrupt_at = [], n_runs - 7
    assert main(words) == 130
    assert main(["report", "out"]) == 0
    assert "Tuning has not ended" in capsys.readouterr().out
    searches.interrupt_at = None
    assert main(words) == 0
    assert len(searches.made) == n_runs
    assert tuning_of(tmp_path / "out") == tuning_of(tmp_path / "whole")


def test_trials_that_all_lose_to_the_start_are_dropped(words, searches, tmp_path):
    searches.objective = lambda operators, _: 100 if operators["knobs"]["share"] == 0.9 else 50
    assert main([*words, "trials=4", "vary=operators.knobs.share", "max_effort=7"]) == 0
    assert [each["n_instances"] for each in tuning_of(tmp_path / "out")["trials"]] == [8, *[4] * 4]
    assert "tuned" in {row["solver"] for row in rows_of(tmp_path / "out")}
    assert {(job.time_limit, job.identity["config"]["max_effort"]) for job in searches.made} == {
        (None, 7)
    }


def test_real_searches(words, tmp_path, capsys):
    words += ["trials=1", "only=[k1,k2]", "time_limit=null", "max_steps=9", "jit=false"]
    assert main([*words, "workers=1"]) == 0
    assert "preset=tuned" in capsys.readouterr().out
    assert [row["steps"] for row in rows_of(tmp_path / "out")] == ["9", "9"]
    before = stored_runs(tmp_path / "out")
    assert main(words) == 0
    assert stored_runs(tmp_path / "out") == before


def test_the_split_has_each_family_on_both_sides_and_no_copy():
    instances = [Instance(f"{f}{n}", sha256=f"{f}{n}") for f in "abc" for n in range(4)]
    training, held_out = split([*instances, Instance("copy", sha256="a0")], 0.25)
    assert sorted(each.name[0] for each in held_out) == ["a", "b", "c"]
    assert sorted([*training, *held_out], key=instances.index) == instances


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("trials=0", "at least 1"),
        ("trials=null holdout=0.3", "for tuning"),
        ("only=k1", "at least two"),
        ("time_limit=[1,2]", "one time_limit"),
        ("configs.tuned=[]", "Rename"),
        ("vary=[tabo]", "no key matches"),
        ("vary=[]", "nothing to tune"),
        ("space.max_steps=[1,2]", "changes plugins"),
        ("space.selection.bms.tt=[1,2]", "Did you mean 'selection.bms.t'"),
        ("space.selection.bms.t=[0,2]", "at least 1"),
        ("space.selection.bms.t=interval(9,2)", "the lower one first"),
        ("space.operators.knobs.share=tag(log,interval(0,1))", "above 0"),
        ("space.operators.knobs.share=glob(*)", "neither values nor"),
        ("space.tabu=interval(0,1)", "list its options"),
        ("space.tabu=[reversl,off]", "Did you mean 'reversal'"),
    ],
)
def test_bad_input_is_refused_before_any_run(given, message, words, tmp_path, capsys):
    assert main([*words, *given.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_optuna(words, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "optuna", None)
    assert main(words) == 2
    assert "extra 'tune'" in capsys.readouterr().err
