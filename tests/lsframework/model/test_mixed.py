import pickle

import pandas as pd
import pytest
from model_checks import content, read_text

from lsframework import Model, Problem, read, write
from lsframework.formats.solution import read_solution, write_solution
from lsframework.model.reduction import changed


@pytest.fixture
def problem():
    return Problem([1, 1], bounds=(0.5, 2.5), integrality=[1, 0], variable_names=["n", "t"])


def test_only_integers_have_their_bounds_rounded(problem):
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([1, 0.5], [2, 2.5])
    assert "1 continuous" in repr(problem)


@pytest.mark.parametrize(
    ("x", "fractional", "out_of_bounds"),
    [
        ([1, 0.7], [], []),
        ([1, 2.5 + 9e-7], [], []),
        ([1, 0.5 - 2e-6], [], ["t"]),
        ([2 + 1e-9, 1], ["n"], ["n"]),
    ],
)
def test_integers_are_exact_and_continuous_bounds_have_the_tolerance(
    problem, x, fractional, out_of_bounds
):
    found = problem.evaluate(x)
    assert (list(found.fractional), list(found.out_of_bounds)) == (fractional, out_of_bounds)
    assert found.feasible == (not fractional and not out_of_bounds)


def test_copies_keep_the_types(problem):
    for copy in (pickle.loads(pickle.dumps(problem)), changed(problem, upper=[9, 9])):
        assert copy.is_integer.tolist() == [True, False]
        assert not copy.is_integer.flags.writeable
    assert changed(problem, variable_names=["t", "new"]).is_integer.tolist() == [False, True]
    assert changed(problem, is_integer=[1, 1]).upper.tolist() == [2, 2]


def test_a_model_keeps_its_continuous_variables():
    model = Model()
    model.minimize(model.continuous("t", 1.5, 1.5) + model.binary("b"))
    model.continuous_array("u", 2, ub=[0.5, 1.5])
    assert model.to_problem().is_integer.tolist() == [False, True, False, False]
    assert model.to_problem().upper.tolist() == [1.5, 1, 0.5, 1.5]


def test_types_are_lined_up_by_label():
    problem = Problem(pd.Series({"a": 1, "b": 2}), integrality=pd.Series({"b": 0, "a": 1}))
    assert problem.is_integer.tolist() == [True, False]


def test_dimods_real_variables_are_continuous():
    dimod = pytest.importorskip("dimod")
    problem = Problem.from_dimod(2 * dimod.Real("r", upper_bound=0.5) + dimod.Binary("x"))
    assert problem.is_integer.tolist() == [False, True]
    assert problem.evaluate({"r": 0.25, "x": 1}).objective == 1.5


def test_a_written_model_keeps_variables_that_look_like_helpers(tmp_path):
    problem = Problem([1, 1, 1], bounds=([0, 0.5, 0], [1, 0.5, 1]), integrality=[1, 0, 1])
    write(problem, tmp_path / "model.lp")
    back = read(tmp_path / "model.lp")
    assert (content(back), back.is_integer.tolist()) == (content(problem), [True, False, True])


def test_a_mixed_model_loses_only_a_writers_helpers(tmp_path):
    problem = read_text(
        tmp_path,
        "min t + fixed + 4 Constant + quadobjvar\nst\n q: quadobjvar - [ t^2 ] >= 0\n"
        " r: t + fixed - Rgr = 1\nbounds\n fixed = 2\n Constant = 1\n quadobjvar free\n"
        " Rgr <= 3\nend",
    )
    assert problem.variable_names == ("t", "fixed")
    assert problem.evaluate([2, 2]).objective == 12
    assert problem.evaluate([2.5, 2]).violated_rows == {"r": 0.5}


def test_a_model_without_integers_keeps_its_fixed_variables(tmp_path):
    problem = read_text(tmp_path, "min x + y\nst\n 2 x = 3\nbounds\n y = 1\nend")
    assert problem.evaluate([1.5, 1]).objective == 2.5


@pytest.mark.parametrize("value", [1 / 3, 2 - 1e-9, 5e-324, -1.2345678901234567e18, 1e22])
def test_a_solution_file_loses_no_digit(problem, value, tmp_path):
    write_solution(tmp_path / "a.sol", problem, [2, value], 0.1)
    assert read_solution(tmp_path / "a.sol", problem).tolist() == [2, value]
