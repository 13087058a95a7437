"""Models and solutions that the other tools write themselves."""

import functools
import importlib.metadata
import importlib.util
import re
import subprocess
import sys
import warnings

import numpy as np
import outside_writers
import pytest
from command_line import command
from model_checks import bounds, objective, rows, scip_model
from outside_writers import INF, SAMPLES

from lsframework import FormatError, FormatWarning, read
from lsframework.formats.solution import read_solution

TOOLS = ["gurobipy", "docplex", "cplex", "pyscipopt", "highspy", "ortools"]
# SCIP writes the blanks in names as they are, which no reader can parse.
UNREADABLE = r"pyscipopt/(blanks|odd_names)/model.lp"
if importlib.metadata.version("highspy").startswith("1.11."):
    # So does this HiGHS, with all odd names.
    UNREADABLE += r"|highspy/(hyphens|odd_\w+)/model.lp"
# A model and a solution that share neither their names nor their order may be refused.
UNRELATED = [
    r".*/model(_hidden.lp|.rlp|.rew) .*",
    r"gurobipy/(blanks|odd_names)/model.mps .*json",
    r"docplex/odd_\w+/model.lp solution.txt",
    r"highspy/linear/model.lp solution(-1|2).sol",
    r"ortools/(linear|odd_\w+)/model.(lp|mps) solution.txt",
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    root = tmp_path_factory.mktemp("written")

    @functools.cache
    def models(tool):
        """Each readable model file with its name and its sample."""
        if not all(map(importlib.util.find_spec, [tool, tool.replace("docplex", "cplex")])):
            pytest.skip(f"{tool} is not installed")
        subprocess.run([sys.executable, outside_writers.__file__, tool, root / tool], check=True)
        paths = {path: path.relative_to(root).as_posix() for path in root.glob(f"{tool}/*/model*")}
        # Two for each sample, but HiGHS 1.11 writes no MPS file with odd names.
        assert len(paths) >= 11
        return [
            (path, name, SAMPLES[path.parent.name])
            for path, name in sorted(paths.items())
            if not re.fullmatch(UNREADABLE, name)
        ]

    return models


def nameless(terms, domains, factor=1):
    """The terms, with each variable's bounds in the place of its name."""
    return frozenset(
        (tuple(sorted(domains[variable] for variable in key)), factor * value)
        for key, value in terms.items()
    )


def inequalities(ranges, domains):
    return {
        (nameless(terms, domains, sign), sign * side)
        for low, terms, high in ranges
        for sign, side in ((-1, low), (1, high))
        if terms and abs(side) < INF
    }


def factored(terms):
    return {tuple(filter(None, key.split("*"))): value for key, value in terms.items()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tool", TOOLS)
def test_models(tool, written):
    for path, name, sample in written(tool):
        problem = read(path)
        domains, meant = bounds(problem), [tuple(domain) for _, *domain in sample.variables]
        goal, sense = sample.objective, sample.sense
        if "cplex" in tool and sense == "max" and re.search("mps|rew", path.name):
            goal, sense = {key: -value if key else value for key, value in goal.items()}, "min"
        dropped = [(3, 3)] * (tool == "ortools" and path.suffix == ".lp")

        assert sorted([*domains.values(), *dropped]) == sorted(meant), name
        assert problem.sense == sense, name
        assert nameless(factored(objective(problem)), domains) == nameless(goal, meant), name
        found = [(low, factored(terms), high) for low, terms, high in rows(problem).values()]
        assert inequalities(found, domains) == inequalities((r[1:] for r in sample.rows), meant)


@pytest.mark.parametrize("tool", TOOLS)
def test_solutions(tool, written):
    for path, name, sample in written(tool):
        problem = read(path)
        is_curved = sample.degrees[0] == 2
        optimum = (14.75 if is_curved else 25.75) * (1 if sample.sense == "max" else -1)
        if problem.sense != sample.sense:
            optimum = 2 * problem.objective_constant - optimum
        own = path.parent.glob(path.name.replace("model", "reread") + ".*")
        for solution in [*path.parent.glob("solution*"), *own]:
            pair = f"{name} {solution.name}"
            try:
                with warnings.catch_warnings(action="ignore", category=FormatWarning):
                    point = problem.evaluate(read_solution(solution, problem))
            except FormatError:
                assert any(re.fullmatch(pattern, pair) for pattern in UNRELATED), pair
            else:
                assert (point.objective, point.feasible) == (optimum, True), pair


@pytest.mark.parametrize("tool", ["gurobipy", "cplex"])
@pytest.mark.parametrize("file", ["model.lp", "model.mps"])
def test_a_solution_with_the_helpers_that_scip_adds_on_reading(tool, file, written, tmp_path):
    model = next(path for path, name, _ in written(tool) if name.endswith(f"rows/{file}"))
    scip = scip_model(model)
    scip.optimize()
    scip.writeBestSol(str(tmp_path / "best.sol"))
    assert re.search("quadobjvar|qmatrixvar", (tmp_path / "best.sol").read_text())
    assert command("check", model, tmp_path / "best.sol").out == "objective: -14.75\nfeasible\n"


def test_odd_names_survive_an_editor(written, tmp_path):
    path = next(path for path, name, _ in written("gurobipy") if name.endswith("hyphens/model.lp"))
    (tmp_path / "saved.lp").write_text(path.read_text().replace("\n", "  \r\n"), "utf-16")
    assert rows(read(tmp_path / "saved.lp")) == rows(read(path))


def test_names_survive_where_the_writer_keeps_them(written):
    kept = {
        "gurobipy": "hyphens/model.lp",
        "pyscipopt": "hyphens/model.lp",
        "cplex": "ks/model.mps",
    }
    for tool, ending in kept.items():
        path, _, sample = next(each for each in written(tool) if each[1].endswith(ending))
        problem = read(path)
        assert set(problem.variable_names) == {name for name, *_ in sample.variables}
        assert sample.rows[0][0] in problem.row_names
        assert np.isfinite(problem.row_lower[0] - problem.row_upper[0])
