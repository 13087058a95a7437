import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from model_checks import read_text

from lsframework.errors import FormatError
from lsframework.formats.solution import read_solution, write_solution
from lsframework.problem import Problem

MODEL = "Min\n tea + café + milk + one\nBounds\n one = 1\nGenerals\n tea café milk\nEnd"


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
    ],
)
def test_refusal(load, text, message):
    with pytest.raises(FormatError, match=message):
        load(text)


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
]


@given(st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, unique=True))
def test_any_name_survives(tmp_path, names):
    x = np.arange(len(names)) - 1.0
    problem = Problem(x, variable_names=names)
    write_solution(tmp_path / "x.sol", problem, x, 0)
    np.testing.assert_array_equal(read_solution(tmp_path / "x.sol", problem), x)
