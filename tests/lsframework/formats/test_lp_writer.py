import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import INF, brute_force_optimum, content, problems, read_text, scip_model
from sample_models import CONTENT, LP

from lsframework.errors import FormatError
from lsframework.formats import FormatWarning, read, write
from lsframework.model.problem import Problem

SMALL = st.integers(-4, 4)
SIDES = st.tuples(st.just(-INF) | SMALL, st.just(INF) | SMALL)
ANY_NUMBER = st.floats(-1e50, 1e50, allow_subnormal=False)


@given(problem=problems(ANY_NUMBER, SIDES | st.just((0, 1)), SIDES))
def test_write_then_read_gives_the_same_model(tmp_path, problem):
    write(problem, tmp_path / "model.lp")
    again = read(tmp_path / "model.lp")
    assert content(again) == content(problem)
    assert (again.variable_names, again.row_names) == (problem.variable_names, problem.row_names)


@settings(max_examples=40)
@given(
    problem=problems(
        SMALL,
        st.tuples(st.integers(-2, 0), st.integers(0, 1)),
        st.sampled_from([(-INF, 2), (-1, INF), (-1, 3), (0, 0), (-INF, INF)]),
    )
)
def test_scip_finds_the_same_optimum(tmp_path, problem):
    write(problem, tmp_path / "model.lp")
    model = scip_model(tmp_path / "model.lp")
    model.optimize()
    assert model.getObjVal() == pytest.approx(brute_force_optimum(problem), abs=1e-4)


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz"])
def test_compressed(tmp_path, suffix):
    path = tmp_path / f"out.lp{suffix}"
    write(read_text(tmp_path, LP), path)
    assert b"Maximize" not in path.read_bytes()[:8]
    assert content(read(path)) == CONTENT


def test_names_outside_the_format_are_changed_and_stay_distinct(tmp_path):
    names = ["a b", "a_b", "a-b", "n[0,1]", "2x", "end", "St", "inflow", "f(", "x" * 999, "é\n"]
    costs = list(range(1, len(names) + 1))
    problem = Problem(costs, bounds=(0, 2), sense="max", variable_names=names)
    with pytest.warns(FormatWarning, match="10 variable names .* 'a b' to 'a_b_11'"):
        write(problem, tmp_path / "model.lp")
    assert read(tmp_path / "model.lp").objective_linear.tolist() == costs
    model = scip_model(tmp_path / "model.lp")
    model.optimize()
    assert model.getObjVal() == 2 * sum(costs)


def test_no_variables(tmp_path):
    problem = Problem([], constant=3, constraints=([[]], 1, INF))
    write(problem, tmp_path / "model.lp")
    assert content(read(tmp_path / "model.lp")) == content(problem)


def test_refusals(tmp_path):
    with pytest.raises(FormatError, match="only the LP format"):
        write(Problem([1]), tmp_path / "model.mps.gz")
    with pytest.raises(FormatError, match="infinite in an LP file"):
        write(Problem([1], constraints=([[1e20]], 0, 3e20)), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())
