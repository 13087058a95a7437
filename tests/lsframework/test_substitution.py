import pytest
from model_checks import INF, brute_force_optimum, objective, read_text, rows

from lsframework.errors import FormatError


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
    ],
)
def test_anything_else_is_refused(mixed, goal, row, bound):
    with pytest.raises(FormatError, match="line 1: variable 't' is continuous"):
        mixed(goal, row, bound)
