"""Files that other programs wrote, against their known answers."""

import csv

import pytest
from model_checks import bounds, objective, rows, scip_model

from lsframework.errors import FormatError
from lsframework.formats import read, write
from lsframework.formats.solution import read_solution
from lsframework.model.reformulation import without_conditions

pytestmark = pytest.mark.filterwarnings("ignore::lsframework.formats.FormatWarning")

# SCIP's tolerances or its patience do not reach these. Each has the point that decides it.
EDGE_CASES = {
    "traps/num_int64_product.lp": {"a": 4999999999, "b": 4999999999},
    "traps/num_drift.lp": {"p": 0, "q": 0, "a": 1, "b": 6},
}
NEVER_PROVED = "traps/time_parity_free.lp"


def records(path):
    with open(path) as file:
        return list(csv.DictReader(file))


@pytest.fixture
def answers(reference_data):
    return {
        row["file"]: row["expected"] for row in records(reference_data / "formats/expected.csv")
    }


def test_exactly_the_unsupported_files_are_refused(reference_data, answers):
    refused = set()
    for name in answers:
        try:
            read(reference_data / "formats" / name)
        except FormatError as error:
            assert ", line " in str(error)
            refused.add(name)
    assert refused == {name for name, answer in answers.items() if answer == "refuse"}


def test_known_optima(reference_data, answers, tmp_path):
    for name, answer in answers.items():
        if answer == "refuse" or name == NEVER_PROVED or "QPLIB" in name:
            continue
        problem = read(reference_data / "formats" / name)
        if name in EDGE_CASES:
            point = problem.evaluate([EDGE_CASES[name][key] for key in problem.variable_names])
            assert point.feasible and point.objective == pytest.approx(float(answer), rel=1e-9)
            continue
        write(without_conditions(problem), tmp_path / "model.lp")
        model = scip_model(tmp_path / "model.lp")
        model.optimize()
        if answer in ("infeasible", "unbounded"):
            assert model.getStatus() == answer, name
        else:
            assert model.getObjVal() == pytest.approx(float(answer), abs=1e-5), name


def test_qplib_files_equal_their_lp_twins(reference_data, answers):
    compared = 0
    for name in answers:
        if "QPLIB_" not in name or "QPLIB_0031" in name:
            continue
        stem = name[name.index("QPLIB_") :].removesuffix(".qplib")
        problem = read(reference_data / "formats" / name)
        twin = read(reference_data / "instances" / f"{stem}.lp.gz")
        assert (problem.sense, bounds(problem)) == (twin.sense, bounds(twin)), name
        assert objective(problem) == pytest.approx(objective(twin), rel=1e-8), name
        # One publisher puts the quadratic rows last, under names of its own.
        ours, theirs = (
            sorted((sorted(terms), low, high, sorted(terms.items())) for low, terms, high in found)
            for found in (rows(problem).values(), rows(twin).values())
        )
        assert ours == theirs, name
        compared += 1
    assert compared >= 10


def test_official_solutions(reference_data, answers):
    paths = list((reference_data / "formats/files").glob("*.sol"))
    assert paths
    for path in paths:
        problem = read(path.with_suffix(".qplib"))
        point = problem.evaluate(read_solution(path, problem))
        assert point.feasible
        assert point.objective == pytest.approx(float(answers[f"files/{path.stem}.qplib"]))


def test_instances_have_their_published_shape(reference_data):
    folder = reference_data / "instances"
    present = [
        r for r in records(folder / "reference.csv") if (folder / f"{r['name']}.lp.gz").exists()
    ]
    assert present
    for record in present:
        problem = read(folder / f"{record['name']}.lp.gz")
        size = problem.n_variables + len(problem.helper_names)
        found = problem.name, problem.category, str(size), str(problem.n_rows), problem.sense
        assert found == tuple(record[k] for k in ("name", "category", "variables", "rows", "sense"))
