import bz2
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_checks import read_text

from lsframework import solve
from lsframework.errors import FormatError
from lsframework.formats import FormatWarning
from lsframework.formats.solution import read_solution, write_solution
from lsframework.model.problem import Problem

MODEL = "Min\n tea + café + milk + one\nBounds\n one = 1\nGenerals\n tea café milk\nEnd"
XML = '<?xml version="1.0"?>\n<CPLEXSolution><variables>\n{}</variables></CPLEXSolution>'
HIGHS = "Model status\nOptimal\n\nObjective {}\n# Columns 3\nc0 5\nc1 0\n{}"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "x.sol").write_text(text, encoding)
        return read_solution(tmp_path / "x.sol", read_text(tmp_path, MODEL))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "omitted"),
    [
        ("# Objective value = 1\r\ntea 2.9999999999\r\n\r\ncafé\t-2e0\r\none 1", np.nan),
        ("solution status: optimal\nobjective value: 1\ntea 3 (obj:1)\ncafé -2 \t(obj:1)\n", 0),
        ("tea 3 (obj:1)\ncafé -2 (obj:1)\none 1 (obj:1)", 0),
        ("objvar 1.0\ntea 3.0\ncafé -2.0\n", 0),
        ('{"café": -2, "tea": 3}', np.nan),
        ("tea = 3\ncafé=-2\nquadobjvar 8\nRgR4 1", np.nan),
        (
            '{"SolutionInfo": {}, "Vars": [{"VarName": "tea", "X": 3}, '
            '{"VarName": "café", "X": "-2"}]}',
            0,
        ),
        (XML.format('<variable name="café" value="-2"/><variable name="tea" value="3"/>'), np.nan),
        ("=obj= 1\ntea 3\ncafé -2\n", 0),
    ],
)
def test_forms(load, text, omitted, encoding):
    np.testing.assert_array_equal(load(text, encoding), [3, -2, omitted])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tea 1\nmlik 2", "line 2: the model has no variable 'mlik'. Did you mean 'milk'"),
        ("tea", "line 1: expected a name and a value"),
        ("tea 1,5", "line 1: '1,5' has a comma"),
        ("tea nan", "line 1: expected a number"),
        ("tea inf", "line 1: the number inf must be finite"),
        ("tea 1\ntea 2", "line 2: 'tea' has a second, different value"),
        ("solution status: infeasible\nno solution available", "line 2: .* no solution"),
        ("", "line 1: the file is empty"),
        ("Rgtea 1", "no variable 'Rgtea'"),
        (XML.format('<variable name="tee" value="1"/>'), "line 3: the model has no variable 'tee'"),
        (XML.format("<variable"), "line 3: the XML is damaged"),
        (XML.replace("\n", "<!DOCTYPE a []>", 1), "no document type"),
        ('{"tea": 1,\n', "line 2: the JSON is damaged"),
        ('{"SolutionInfo": {"SolCount": 0}}', "no solution"),
        ('{"SolutionInfo": {}, "Vars": [1]}', "no solution of Gurobi or docplex"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone", "no solution"),
        (HIGHS.format(8, ""), "expected 3 values: the file may be cut off"),
        (HIGHS.format(9, "c2 2"), "not the solution that it states"),
    ],
)
def test_refusal(load, text, message):
    with pytest.raises(FormatError, match=message):
        load(text)


def test_values_without_names_must_bear_their_order_out(load):
    assert load(HIGHS.format(8, "c2 2")).tolist() == [5, 0, 2]
    with pytest.warns(FormatWarning, match="taken by position"):
        assert load("C2 1\nC0 2\nC1 3").tolist() == [2, 3, 1]


def test_a_changed_name_must_fit_one_variable(tmp_path):
    (tmp_path / "x.sol").write_text("y(1,m2)#0 4")
    assert read_solution(tmp_path / "x.sol", Problem([1], variable_names=["y[1,-2]"])) == [4]
    with pytest.raises(FormatError, match="no variable"):
        read_solution(tmp_path / "x.sol", Problem([1, 1], variable_names=["y[1,-2]", "y{1,-2}"]))


def test_integers_are_written_in_full(tmp_path):
    write_solution(tmp_path / "x.sol", Problem([1, 1, 1]), [1e19, -0.0, -3], 2.5)
    lines = (tmp_path / "x.sol").read_text().splitlines()
    assert lines == ["# Objective value = 2.5", "x0 10000000000000000000", "x1 0", "x2 -3"]


AWKWARD = [
    "objvar",
    "=obj=",
    "e\u0301",
    "#1",
    '"a"',
    "a",
    "objective value:",
    "a (obj:1)",
    "a\xa0b",
    "=infeas=",
    "status:",
    "objective:3",
    "<CPLEXSolution",
    "=",
    "a=",
]


@given(st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, unique=True))
def test_any_name_survives(tmp_path, names):
    x = np.arange(len(names)) - 1.0
    problem = Problem(x, variable_names=names)
    write_solution(tmp_path / "x.sol", problem, x, 0)
    np.testing.assert_array_equal(read_solution(tmp_path / "x.sol", problem), x)


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("BZ2", bz2), ("xz", lzma)])
def test_a_solution_and_a_trace_are_compressed_as_their_names_say(tmp_path, suffix, module):
    problem = Problem([-1, -2], bounds=(0, 1))
    solution, trace = tmp_path / f"x.sol.{suffix}", tmp_path / f"x.csv.{suffix}"
    solve(problem, solution=str(solution), trace=str(trace), max_steps=20, jit=False)
    assert module.decompress(solution.read_bytes()).startswith(b"# Objective value = -3\n")
    assert module.decompress(trace.read_bytes()).startswith(b"step,mode,")
    assert read_solution(solution, problem).tolist() == [1, 1]
