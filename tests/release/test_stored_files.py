"""Files that the release wrote are still read, and mean the same."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import pytest
from command_line import command

import lsframework

STORED = Path(__file__).parent / "stored"
OPTIMUM = {"a": 1, "b": 0, "n": 3}


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def solved(problem, **settings):
    return lsframework.solve(problem, jit=False, **{"max_steps": 200} | settings)


def test_a_solution_file_is_checked_starts_a_run_and_is_written_alike(tmp_path):
    model, solution = STORED / "knapsack.lp", STORED / "knapsack.sol"
    outcome = command("check", model, solution)
    assert outcome.code == 0
    assert "objective: 23" in outcome.out.splitlines()
    again = tmp_path / "again.sol"
    result = solved(lsframework.read(model), initial=solution, solution=again, max_steps=0)
    assert result.values == OPTIMUM
    assert again.read_text() == solution.read_text()


def test_a_pickled_problem(tmp_path):
    problem = unpickled("problem")
    assert isinstance(problem, lsframework.Problem)
    assert (problem.name, problem.sense, problem.category) == ("knapsack", "max", "QCQP")
    assert problem.evaluate([1, 1, 3]).violated_rows == {"weight": 3, "product": 2}
    assert "knapsack" in repr(problem)
    assert solved(problem).values == OPTIMUM
    lsframework.write(problem, tmp_path / "again.lp")
    assert lsframework.read(tmp_path / "again.lp").evaluate([1, 0, 3]).objective == 23


def test_a_pickled_result():
    result = unpickled("result")
    assert isinstance(result, lsframework.Result)
    assert (result.status, result.objective, result.steps) == ("feasible", 23, 50)
    assert result.values == OPTIMUM
    assert "objective=23" in repr(result)
    printed = json.loads(json.dumps(result.to_dict()))
    history = [(each["objective"], each["step"], each["operator"]) for each in printed["history"]]
    assert history == [(14, 1, "sat"), (23, 2, "exp")]
    assert printed["operators"]["sat"]["applied"] == 20


def test_a_pickled_solution():
    solution = unpickled("solution")
    assert isinstance(solution, lsframework.Solution)
    assert (solution.objective, solution.step, solution.operator) == (23, 2, "exp")
    assert solution.values == OPTIMUM
    assert "objective=23" in repr(solution)


def test_a_pickled_model_can_be_built_further():
    stored = unpickled("model")
    model, (a, _, n) = stored["model"], stored["variables"]
    assert isinstance(model, lsframework.Model)
    assert solved(model).values == OPTIMUM
    extra = model.binary("extra")
    model.add(stored["constraint"], "stored")
    model.add(extra + a + n <= 4, "new")
    model.maximize(stored["expression"] + 5 * extra)
    evaluation = model.to_problem().evaluate([1, 0, 3, 1])
    assert (evaluation.objective, evaluation.violated_rows) == (28, {"stored": 1, "new": 1})


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    folder = shutil.copytree(STORED / "experiment", tmp_path_factory.mktemp("release") / "out")
    outcome = command("report", folder, "title=ablation")
    assert outcome.code == 0, outcome.err
    return folder


def table(path):
    lines = [line for line in path.read_text("utf-8").splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize("path", sorted(STORED.glob("report/*.md")), ids=lambda path: path.stem)
def test_a_table_of_the_report_has_the_same_figures(path, rebuilt):
    released, now = table(path), table(rebuilt / "tables" / path.name)
    assert released
    assert [{column: row[column] for column in released[0]} for row in now] == released


def test_the_spreadsheet_has_the_same_figures(rebuilt):
    def rows(folder):
        return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))

    for old, new in zip(rows(STORED / "report"), rows(rebuilt), strict=True):
        for column, text in old.items():
            assert new[column] == text or float(new[column]) == pytest.approx(float(text)), column


def test_the_last_experiment_is_the_default_and_its_solutions_hold(tmp_path):
    folder = shutil.copytree(STORED / "experiment", tmp_path / "out")
    outcome = command("report", folder, "reports=quality")
    assert outcome.code == 0
    assert "51.27%" in outcome.out
    assert "51.27%" in (folder / "report.html").read_text("utf-8")
    for row in csv.DictReader((folder / "results.csv").read_text().splitlines()):
        model = STORED / "models" / f"{row['instance']}.lp"
        checked = command("check", model, folder / row["solution"])
        assert checked.code == 0
        assert f"objective: {float(row['objective']):g}" in checked.out.splitlines()
