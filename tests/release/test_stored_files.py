"""Files that a release wrote are still read, and mean the same."""

import csv
import functools
import json
import pickle
import re
import shutil
from pathlib import Path

import pytest
import yaml
from command_line import command

import lsframework

HERE = Path(__file__).parent
#: The first release with continuous variables, conditions and tuning.
MIXED = HERE / "b49c29e" / "stored"
OPTIMUM = {"a": 1, "b": 0, "n": 3}
MIXED_OPTIMUM = {"flow": 4.5, "batch": 2, "p": 1, "q": 1, "r": 0, "u": 0, "v": 1, "open": 1}


@pytest.fixture(params=sorted(HERE.glob("*/stored")), ids=lambda path: path.parent.name)
def stored(request):
    return request.param


def unpickled(stored, name):
    return pickle.loads((stored / f"{name}.pickle").read_bytes())


def solved(problem, **settings):
    return lsframework.solve(problem, jit=False, **{"max_steps": 200} | settings)


@pytest.mark.parametrize(
    ("model", "solution", "objective", "values"),
    [
        *(
            (path.with_suffix(".lp"), path, 23, OPTIMUM)
            for path in sorted(HERE.glob("*/*/knapsack.sol"))
        ),
        (MIXED / "models" / "mixed.lp", MIXED / "mixed.sol", 16, MIXED_OPTIMUM),
    ],
)
def test_a_solution_file_is_checked_starts_a_run_and_is_written_alike(
    model, solution, objective, values, tmp_path
):
    outcome = command("check", model, solution)
    assert outcome.code == 0
    assert f"objective: {objective}" in outcome.out.splitlines()
    again = tmp_path / "again.sol"
    result = solved(lsframework.read(model), initial=solution, solution=again, max_steps=0)
    assert result.values == values
    assert again.read_text() == solution.read_text()


def test_a_pickled_problem(stored, tmp_path):
    problem = unpickled(stored, "problem")
    assert isinstance(problem, lsframework.Problem)
    assert (problem.name, problem.sense, problem.category) == ("knapsack", "max", "QCQP")
    assert problem.evaluate([1, 1, 3]).violated_rows == {"weight": 3, "product": 2}
    assert "knapsack" in repr(problem)
    assert solved(problem).values == OPTIMUM
    lsframework.write(problem, tmp_path / "again.lp")
    assert lsframework.read(tmp_path / "again.lp").evaluate([1, 0, 3]).objective == 23


def test_a_pickled_result(stored):
    result = unpickled(stored, "result")
    assert isinstance(result, lsframework.Result)
    assert (result.status, result.objective, result.steps) == ("feasible", 23, 50)
    assert result.values == OPTIMUM
    assert "objective=23" in repr(result)
    printed = json.loads(json.dumps(result.to_dict()))
    history = [(each["objective"], each["step"], each["operator"]) for each in printed["history"]]
    assert history == [(14, 1, "sat"), (23, 2, "exp")]
    assert printed["operators"]["sat"]["applied"] == 20


def test_a_pickled_solution(stored):
    solution = unpickled(stored, "solution")
    assert isinstance(solution, lsframework.Solution)
    assert (solution.objective, solution.step, solution.operator) == (23, 2, "exp")
    assert solution.values == OPTIMUM
    assert "objective=23" in repr(solution)


def test_a_pickled_model_can_be_built_further(stored):
    parts = unpickled(stored, "model")
    model, (a, _, n) = parts["model"], parts["variables"]
    assert isinstance(model, lsframework.Model)
    assert solved(model).values == OPTIMUM
    extra = model.binary("extra")
    model.add(parts["constraint"], "stored")
    model.add(extra + a + n <= 4, "new")
    model.maximize(parts["expression"] + 5 * extra)
    evaluation = model.to_problem().evaluate([1, 0, 3, 1])
    assert (evaluation.objective, evaluation.violated_rows) == (28, {"stored": 1, "new": 1})


def test_a_pickled_problem_keeps_its_conditions(tmp_path):
    parts = unpickled(MIXED, "mixed")
    lsframework.write(parts["problem"], tmp_path / "again.lp")
    point = dict.fromkeys(MIXED_OPTIMUM, 1) | {"open": 0, "flow": 3}
    problems = parts["problem"], lsframework.read(tmp_path / "again.lp")
    for evaluation in (parts["evaluation"], *(problem.evaluate(point) for problem in problems)):
        assert (evaluation.objective, evaluation.feasible) == (16, False)
        assert evaluation.violated_rows == {"closed": 2, "pair": 1, "single": 1}
        assert evaluation.out_of_bounds == {"batch": 1}
    assert solved(parts["problem"], initial=parts["result"], max_steps=20).objective == 16


def test_a_pickled_mixed_result_keeps_its_types_and_counters():
    parts = unpickled(MIXED, "mixed")
    for values in (parts["result"].values, parts["solution"].values):
        assert values == MIXED_OPTIMUM
        assert [name for name in values if isinstance(values[name], int)] == ["open"]
    printed = json.loads(json.dumps(parts["result"].to_dict()))
    assert printed["counters"] == {"random_restarts": {"restarts": 0}}
    assert printed["strategies"]["optimization"]["applied"] == 10


def test_a_pickled_mixed_model_can_be_built_further():
    parts = unpickled(MIXED, "mixed")
    parts["model"].add(parts["stock"].sum() <= 1, "new")
    evaluation = parts["model"].to_problem().evaluate([1, 2.5, 1.5, 0.25])
    assert (evaluation.objective, evaluation.violated_rows) == (4, {"new": 0.75})
    assert not evaluation.fractional


def test_other_pickled_objects(tmp_path):
    parts = unpickled(MIXED, "others")
    start = {"initial": {"x": 2, "y": 3}, "max_steps": 0}
    solved(parts["substituted"], solution=tmp_path / "whole.sol", **start)
    assert "t 8.5" in (tmp_path / "whole.sol").read_text().splitlines()
    assert parts["spins"].evaluate({("a", 0): -1, 7: 1}).objective == 1
    disc = lsframework.Problem([1, 1], constraints=parts["constraint"])
    assert disc.evaluate([4, 4]).violated_rows == {"disc": 2}
    assert parts["reduction"].is_exact and parts["reduction"].problem.name == "knapsack"
    assert all(isinstance(error, lsframework.Error) for error in parts["errors"])
    result = solved(parts["reduction"].problem, plugins=[parts["plugins"]["paws"]])
    assert (list(result.config["weighting"]), result.values) == (["paws"], OPTIMUM)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("best_config.yaml", ["-cd", MIXED, "-cn", "best_config"]),
        ("experiment/conf/preset/tuned.yaml", ["-cd", MIXED / "experiment/conf", "preset=tuned"]),
    ],
)
def test_a_written_config_picks_the_same_plugins(file, words):
    outcome = command(*words, "--cfg", "job")
    assert outcome.code == 0, outcome.err
    released, now = yaml.safe_load((MIXED / file).read_text()), yaml.safe_load(outcome.out)
    for group in ("operators", "neighborhoods", "strategies", "schedule", "tabu", "presolve"):
        for name, parameters in released[group].items():
            assert now[group][name].items() >= parameters.items(), name


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    @functools.cache
    def folder_of(stored):
        folder = shutil.copytree(stored / "experiment", tmp_path_factory.mktemp("release") / "out")
        outcome = command("report", folder, "title=ablation")
        assert outcome.code == 0, outcome.err
        return folder

    return folder_of


def table(path):
    lines = [line for line in path.read_text("utf-8").splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    "path",
    sorted(HERE.glob("*/stored/report/*.md")),
    ids=lambda path: f"{path.parts[-4]}-{path.stem}",
)
def test_a_table_of_the_report_has_the_same_figures(path, rebuilt):
    released, now = table(path), table(rebuilt(path.parents[1]) / "tables" / path.name)
    assert released
    assert [{column: row[column] for column in released[0]} for row in now] == released


def test_the_spreadsheet_has_the_same_figures(stored, rebuilt):
    def rows(folder):
        return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))

    for old, new in zip(rows(stored / "report"), rows(rebuilt(stored)), strict=True):
        for column, text in old.items():
            assert new[column] == text or float(new[column]) == pytest.approx(float(text)), column


def test_the_last_experiment_is_the_default_and_its_solutions_hold(stored, tmp_path):
    folder = shutil.copytree(stored / "experiment", tmp_path / "out")
    outcome = command("report", folder, "reports=quality")
    assert outcome.code == 0
    gap = table(stored / "report" / "quality_5s.md")[1]["Mean gap"]
    assert gap in outcome.out
    assert gap in (folder / "report.html").read_text("utf-8")
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    solved_rows = [row for row in rows if row["solution"]]
    assert len(solved_rows) >= 6
    for row in solved_rows:
        model = stored / "models" / f"{row['instance']}.lp"
        checked = command("check", model, folder / row["solution"])
        assert checked.code == 0
        printed = re.search(r"^objective: (.+)", checked.out, re.MULTILINE)[1]
        assert float(printed) == pytest.approx(float(row["objective"]))


def test_a_tuning_keeps_its_trials(tmp_path):
    folder = shutil.copytree(MIXED / "experiment", tmp_path / "out")
    outcome = command("report", folder, "title=tune", "reports=quality")
    assert outcome.code == 0, outcome.err
    assert "No trial beat untuned" in outcome.out
    assert "max_tenure" in (folder / "report.html").read_text("utf-8")
