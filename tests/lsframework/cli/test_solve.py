import csv
import json
import os
from pathlib import Path

import pytest
import yaml
from command_line import KNAPSACK, command
from plugin_files import plugin_file

SHORT = ("max_steps=300", "json=true")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.lp").write_text(KNAPSACK)


def test_plain_lines_describe_the_run_and_no_file_is_left():
    code, out, _ = command("model.lp", "max_steps=300")
    lines = dict(line.split(None, 1) for line in out.splitlines())
    assert code == 0
    assert lines["model"] == "model: LCQP, 3 variables, 2 rows, maximise"
    assert lines["operators"] == "sat, exp, inc, free"
    assert lines["status"] == "feasible (step limit)"
    assert lines["objective"].startswith("23, found at")
    assert "\x1b" not in out
    assert os.listdir() == ["model.lp"]


def test_json_is_one_object():
    result = command("instance=model.lp", "weighting.additive.zeta=inf", *SHORT).json
    assert (result["status"], result["objective"], result["steps"]) == ("feasible", 23, 300)
    assert 0 <= result["seconds_to_best"] <= result["search_seconds"]
    assert result["config"]["selection"]["bms"]["t"] == 100
    assert result["history"][-1]["objective"] == 23
    assert list(result["operators"]) == ["sat", "exp", "inc", "free"]
    counts = result["operators"]["exp"]
    assert counts["evaluated"] >= counts["applied"] >= counts["improved_best"] > 0


def test_each_operator_matters_on_the_example():
    def objective(operators, steps):
        return command(f"operators={operators}", f"max_steps={steps}", "json=true").json[
            "objective"
        ]

    full = objective("all", 20_000)
    for ablation in ("no_exp", "no_inc", "no_free"):
        assert objective(ablation, 100_000) > full + 0.01 * abs(full)


@pytest.mark.parametrize(
    ("words", "seconds"), [([], 2), (["model.lp"], 10), (["time_limit=10"], 10)]
)
def test_the_example_has_a_shorter_default_time_limit(words, seconds):
    result = command(*words, "target=1e9" if "model.lp" not in words else "target=0", "json=true")
    assert result.json["config"]["time_limit"] == seconds
    assert result.json["stop_reason"] == "target"


def test_the_solution_file_and_the_trace():
    command("model.lp", "solution=best.sol", "trace=steps.csv", *SHORT)
    assert Path("best.sol").read_text() == "# Objective value = 23\na 1\nb 0\nn 3\n"
    steps = list(csv.DictReader(Path("steps.csv").read_text().splitlines()))
    assert [int(step["step"]) for step in steps] == list(range(1, 301))
    assert [steps[0][key] for key in ("mode", "operator", "violated_rows")] == [
        "satisfying",
        "sat",
        "0",
    ]
    assert max(float(step["objective"]) for step in steps if step["violated_rows"] == "0") == 23


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("key", ["solution", "trace"])
def test_a_full_disk_does_not_lose_the_result(key):
    outcome = command("model.lp", f"{key}=/dev/full", *SHORT)
    assert (outcome.code, outcome.json["objective"]) == (2, 23)
    assert "no space left" in outcome.err.lower()


@pytest.mark.parametrize(
    ("row", "status", "reason"),
    [
        ("2 a + 2 b = 1", "no solution found", "step limit"),
        ("a + b >= 3", "infeasible", "cannot hold"),
    ],
)
def test_without_a_solution_the_violated_rows_are_named(row, status, reason):
    Path("model.lp").write_text(KNAPSACK.replace("a + b >= 1", row))
    Path("best.sol").write_text("earlier")
    code, out, _ = command("model.lp", "max_steps=300", "solution=best.sol")
    lines = dict(line.split(None, 1) for line in out.splitlines())
    assert code == 1
    assert lines["status"].startswith(status)
    assert reason in lines["status"]
    assert "some by " in lines["violated"]
    assert "weight" not in lines["violated"]
    assert Path("best.sol").read_text() == "earlier"


@pytest.mark.parametrize(
    "name", ["a b.lp", "a,b.lp", "[x](1).lp", "n=5.lp", "${oc.env:HOME}.lp", "modèle's #1.lp", "~x"]
)
def test_odd_paths(name):
    Path("model.lp").rename(name)
    for word in (name, f"instance={name}"):
        assert command(word, f"solution={name}.sol", *SHORT).json["objective"] == 23
        Path(f"{name}.sol").unlink()


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("model.lp").rename("n=5.lp")
    assert command("~/n=5.lp", "solution=~/best.sol", *SHORT).code == 0
    assert Path("best.sol").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.lp", "missing.lp"),
        ("model.lp time_limt=1", "Did you mean 'time_limit'?"),
        ("model.lp operators=no_ex", "Did you mean 'no_exp'?"),
        ("model.lp --multiru", "Did you mean '--multirun'?"),
        ("model.lp seed=1,2", "Add -m"),
        ("model.lp model.lp", "Add -m"),
        ("model.lp instance=model.lp", "given twice"),
        ("-m instance=glob(*.lp)", "List the files"),
        ("model.lp --config-dir nowhere", "does not exist"),
        ("model.lp solution=nowhere/best.sol", "folder does not exist"),
        ("model.lp solution=.", "names a folder"),
        ("model.lp solution=model.lp", "would overwrite"),
        ("model.lp initial=missing.sol", "missing.sol"),
        ("model.lp limits.max_variables=2", "limits.max_variables=N"),
        ("model.lp limits.max_row=2", "Did you mean 'max_rows'?"),
        ("model.lp limits.max_rows=many", "positive number"),
    ],
)
def test_bad_input_gets_one_message_before_any_search(words, message):
    code, out, err = command(*words.split())
    assert code == 2
    assert err.startswith("error: ")
    assert err.count("\n") == 1
    assert message in err
    assert "status" not in out


def test_a_limit_can_be_raised_again():
    assert command("model.lp", "limits.max_variables=3", *SHORT).code == 0


def test_help_lists_the_groups_and_keys():
    code, out, _ = command("--help")
    assert code == 0
    assert "operators: all, no_exp, no_free, no_inc" in out
    assert "time_limit: 10" in out


def test_a_printed_config_can_be_run_again():
    printed = command("model.lp", "tabu=off", "seed=7", *SHORT, "--cfg", "job").out
    Path("saved.yaml").write_text(printed)
    assert command("--config-dir", ".", "-cn", "saved").json["config"] == yaml.safe_load(printed)


def test_a_config_folder_adds_options():
    Path("mine/operators").mkdir(parents=True)
    Path("mine/operators/two.yaml").write_text("exp: {}\nsat: {}\n")
    result = command("model.lp", "--config-dir", "mine", "operators=two", *SHORT).json
    assert list(result["operators"]) == ["exp", "sat"]


def test_a_sweep_runs_each_combination_into_its_own_file():
    code, out, _ = command("-m", "operators=all,no_exp", "seed=1,2", "solution=s.sol", *SHORT)
    configs = [json.loads(line)["config"] for line in out.splitlines()]
    assert code == 0
    assert [("exp" in config["operators"], config["seed"]) for config in configs] == [
        (True, 1),
        (True, 2),
        (False, 1),
        (False, 2),
    ]
    assert sorted(os.listdir()) == ["model.lp", "s-0.sol", "s-1.sol", "s-2.sol", "s-3.sol"]


def test_a_sweep_goes_on_after_a_bad_file():
    outcome = command("-m", "missing.lp", "model.lp", *SHORT)
    assert (outcome.code, outcome.json["objective"]) == (2, 23)


@pytest.mark.parametrize(
    "text",
    [
        "# Objective value = 23\na 1\nb 0\nn 3\n",
        "solution status: optimal\nobjective value: 23\na 1 \t(obj:4)\nn 3 \t(obj:2)\n",
        "objvar 23\na 1.000000\nn 3.000000\n",
    ],
    ids=["gurobi", "scip", "qplib"],
)
def test_a_warm_start_may_be_the_output_file_too(text):
    Path("best.sol").write_text(text)
    result = command("model.lp", "initial=best.sol", "solution=best.sol", *SHORT).json
    assert [(each["objective"], each["step"]) for each in result["history"]] == [(23, 0)]
    assert command("check", "model.lp", "best.sol").out == "objective: 23\nfeasible\n"


def test_check_names_every_fault():
    Path("bad.sol").write_text("b 2\nn 0.5\n")
    code, out, _ = command("check", "model.lp", "bad.sol")
    assert code == 1
    assert out.splitlines() == [
        "Variables without a value count as 0: 1 of 3.",
        "objective: 17",
        "infeasible",
        "row weight is violated by 1.5",
        "variable b is outside its bounds",
        "variable n is not an integer",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("model.lp", "required"),
        ("model.lp bad.sol", "no variable 'z'"),
        ("model.lp bad.sol limits.max_rows=1", "max_rows"),
    ],
)
def test_check_refuses_bad_input(words, message):
    Path("bad.sol").write_text("z 1\n")
    code, _, err = command("check", *words.split())
    assert code == 2
    assert message in err


@pytest.mark.filterwarnings("ignore")
def test_a_file_that_a_plugin_left_open_is_complete_when_the_command_returns(tmp_path):
    setup = "@hookimpl\ndef setup(self, state): self.log = open('log', 'w')"
    path = plugin_file(tmp_path, "self.log.write('x')", members=setup)
    command("model.lp", f"plugins=[{path}]", "max_steps=30", "jit=false")
    assert Path("log").read_text().startswith("x")
