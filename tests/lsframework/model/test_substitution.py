import pickle
import re

import pytest
from model_checks import INF, brute_force_optimum, objective, read_text, rows

from lsframework.formats.solution import read_solution, write_solution


@pytest.fixture
def mixed(tmp_path):
    """x is integer; every other variable is continuous."""

    def build(goal, rows="", bounds="t free"):
        text = f"{goal}\nSubject To\n {rows}\nBounds\n {bounds}\n x <= 5\nGenerals\n x\nEnd"
        return read_text(tmp_path, text)

    return build


@pytest.mark.parametrize(("row", "bound"), [("", "t = 1.5"), ("fix: 2 t = 3", "")])
def test_fixed_variable(mixed, row, bound):
    problem = mixed(
        "Min 2 t + [ 8 t^2 + 4 t * x ] / 2", f"r: x + 2 t + [ 2 x * t ] <= 9\n {row}", bound
    )
    assert objective(problem) == {"x": 3, "": 12}
    assert rows(problem) == {"r": (-INF, {"x": 4}, 6)}
    assert (problem.variable_names, problem.helper_names) == (("x",), ("t",))


@pytest.mark.parametrize(("row", "bound"), [("t = 3", "t <= 2"), ("t = 1\n t = 2", "")])
def test_contradictions_stay_infeasible(mixed, row, bound):
    assert brute_force_optimum(mixed("Min x + t", row, bound)) is None


@pytest.mark.parametrize(
    ("goal", "row"),
    [
        ("Min x + 4 t", "2 t - [ x^2 ] >= 3"),
        ("Min x + 4 t", "-2 t + [ x^2 ] <= -3"),
        ("Max x + 4 t", "2 t - [ x^2 ] <= 3"),
        ("Max x - 4 t", "2 t + [ x^2 ] >= -3"),
        ("Max x + 4 t", "2 t - [ x^2 ] = 3"),
        ("Min x + 4 t", "3 <= 2 t - [ x^2 ] <= 8"),
    ],
)
def test_objective_carrier(mixed, goal, row):
    problem = mixed(goal, f"keep: x >= 1\n {row}\n also: x <= 4")
    assert objective(problem) == {"x": 1, "x*x": 2, "": 6}
    assert rows(problem) == {"keep": (1, {"x": 1}, INF), "also": (-INF, {"x": 1}, 4)}


@pytest.mark.parametrize(
    ("slack", "bound", "sides"),
    [
        ("+ ~r_1", "~r_1 <= 2.5", (1.5, 4)),
        ("- 2 C1", "-1 <= C1 <= 3", (2, 10)),
        ("+ Rgr", "", (-INF, 4)),
        ("+ Rgr", "2 <= Rgr <= 1", (3, 2)),
    ],
)
def test_a_slack_makes_a_range(mixed, slack, bound, sides):
    assert rows(mixed("Min x", f"r: x {slack} = 4", bound)) == {"r": (sides[0], {"x": 1}, sides[1])}


def test_the_bounds_of_a_carrier_still_hold(mixed):
    assert brute_force_optimum(mixed("Min t", "t + 2 x = 7", bounds="")) == 1


@pytest.mark.parametrize(
    ("goal", "row", "bound"),
    [
        ("Min t", "t - x <= 0", "t free"),
        ("Min t", "t - x >= -3", ""),
        ("Min t", "t - x >= 0\n t + x >= 3", "t free"),
        ("Min t", "[ t * x ] + t >= 1", "t free"),
        ("Min t + u", "t + u - x >= 0", "t free\n u free"),
        ("Min x + t", "t + x = 3", ""),
        ("Min x + 0 t", "t + x = 3", "t free"),
        ("Min x + 0 t", "t + x <= 3", "t <= 1"),
        ("Min x + 0 t", "t + x = 3\n t - x = 1", "t <= 1"),
        ("Min x + 0 t", "t + u + x = 3", "t <= 1\n u <= 1"),
        ("Min x + 0 t", "t + [ t * x ] = 3", "t <= 1"),
    ],
)
def test_anything_else_stays_continuous(mixed, goal, row, bound):
    # Under a name that a writer's slack could have.
    problem = mixed(*(re.sub(r"\bt\b", "C1", text) for text in (goal, row, bound)))
    assert problem.is_integer.tolist() == [name == "x" for name in problem.variable_names]
    assert "C1" in problem.variable_names and not problem.helper_names


def test_an_authors_slack_stays(mixed):
    assert mixed("Min x", "x + spare = 3", "spare <= 1").variable_names == ("x", "spare")


@pytest.mark.parametrize(
    ("goal", "row", "bound", "helpers"),
    [
        ("Min x + 2 t", "", "t = 1.5", {"t": 1.5}),
        ("Min x + t", "4 t = 3", "", {"t": 0.75}),
        ("Max x + 4 t", "2 t + 3 x - [ x^2 ] <= 7", "t free", {"t": 2.5}),
        ("Min t", "t + 2 x = 7", "", {"t": 3}),
        ("Min x", "r: x - 2 Rgr = 1", "Rgr <= 3", {"Rgr": 0.5}),
        ("Min x", "r: x + 0.001 Rgr = 1.9999999", "Rgr <= 3", {"Rgr": 0}),
        ("Min t", "t - [ x * u + u * u ] >= 1", "t free\n u = 3", {"t": 16, "u": 3}),
        ("Min quadobjvar", "quadobjvar - [ u^2 ] >= 1", "quadobjvar free", {"quadobjvar": 5}),
    ],
)
def test_a_solution_file_has_the_helpers_values(mixed, tmp_path, goal, row, bound, helpers):
    problem = pickle.loads(pickle.dumps(mixed(goal, row, bound)))
    x, path = [2] * problem.n_variables, tmp_path / "a.sol"
    write_solution(path, problem, x, 0)
    listed = {
        name: float(value) for name, value in map(str.split, path.read_text().splitlines()[1:])
    }
    assert listed == dict.fromkeys(problem.variable_names, 2) | helpers
    assert read_solution(path, problem).tolist() == x
