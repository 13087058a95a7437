import copy
import pickle

import numpy as np
import pytest
import yaml
from model_checks import INF, bounds, content, objective, rows
from sample_models import CONTENT

import lsframework
from lsframework.errors import ModelError
from lsframework.model.modeling import Model


@pytest.fixture
def model():
    return Model()


def test_the_sample_model(model):
    tea, coffee = model.integer("tea", -1, 6), model.integer("café", ub=4)
    is_open = model.binary("open")
    model.maximize(7 + tea * (4 - tea + 3 * coffee) - coffee * 3 / 2 + 2 * is_open)
    model.add(2 * tea + 1 <= 12 - coffee, "shelf")
    model.add(np.float64(1) <= (coffee - tea) ** 2 - tea**2 + np.int64(5) * is_open, "blend")
    assert content(model.to_problem()) == CONTENT


def test_arrays_of_variables(model):
    x = model.integers("x", (2, 2), ub=[3, 4])
    y = model.binaries("y", 2)
    model.minimize(y @ np.array([[1, 2], [0, 0]]) @ y + (np.array([1, 2]) * x[0, 0] - y[0]).sum())
    model.add(x[1].sum() == 1)
    model.add_range(1, x[0, 1] + 1, 3)
    problem = model.to_problem()
    assert objective(problem) == {"y(0)*y(0)": 1, "y(0)*y(1)": 2, "x(0,0)": 3, "y(0)": -2}
    assert rows(problem) == {"c0": (1, {"x(1,0)": 1, "x(1,1)": 1}, 1), "c1": (0, {"x(0,1)": 1}, 2)}
    assert bounds(problem)["x(1,1)"] == (0, 4)
    assert problem.variable_names[y[1].index] == y[1].name == "y(1)"


def test_long_and_shared_sums(model):
    x = model.binaries("x", 30_000)
    doubled = x[0]
    for _ in range(200):
        doubled = doubled + doubled
    model.add(sum(2 * variable for variable in x) <= 1)
    model.minimize(doubled)
    problem = model.to_problem()
    assert problem.row_linear.data.tolist() == [2] * 30_000
    assert objective(problem) == {"x(0)": 2.0**200}


def test_expressions_and_problems_do_not_change_later(model):
    x, y = model.binary("x"), model.binary("y")
    first = total = x + 1
    total += y
    model.minimize(first)
    problem = model.to_problem()
    model.binary("z")
    assert (objective(problem), problem.n_variables) == ({"x": 1, "": 1}, 2)
    assert repr(total - 3 * x * y) == "x + 1 + y - 3*x*y"


def test_empty_sums(model):
    model.add(sum([]) <= 1)
    model.add(sum([]) >= 1)
    assert rows(model.to_problem()) == {"c0": (0, {}, INF), "c1": (1, {}, INF)}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda model, x: x * x * x, "at most two"),
        (lambda model, x: x**3, "exponent"),
        (lambda model, x: x < 3, "<=, >= or =="),
        (lambda model, x: x != 3, "<=, >= or =="),
        (lambda model, x: 1 <= x <= 3, "add_range"),
        (lambda model, x: x * np.nan, "finite"),
        (lambda model, x: x + Model().binary("y"), "two models"),
        (lambda model, x: Model().add(x <= 1), "another model"),
        (lambda model, x: model.add(x + 1), "expected a comparison"),
        (lambda model, x: model.add(x == "3"), "compared with"),
        (lambda model, x: model.binary("x"), "used twice"),
        (lambda model, x: model.integer("y", ub=None), "a bound must be"),
    ],
)
def test_mistakes(model, mistake, message):
    with pytest.raises(ModelError, match=message):
        mistake(model, model.integer("x"))


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_of_a_long_sum_fits_the_model_and_its_copy(model, clone):
    lamps = model.binaries("lamp", 3000)
    twin, row = clone((model, sum(lamps) <= 7))
    total = clone(sum(3 * lamp for lamp in lamps))
    twin.add(row)
    model.maximize(total + model.binary("late") - lamps[0])
    assert model.to_problem().objective_linear.tolist() == [2, *[3] * 2999, 1]
    assert twin.to_problem().row_linear.sum() == 3000


def test_copies_of_a_model_that_grew_apart_do_not_mix(model):
    twin = copy.deepcopy(model)
    left, right = model.binary("left"), twin.binary("right")
    with pytest.raises(ModelError, match="two models"):
        left + right
    with pytest.raises(ModelError, match="another model"):
        model.minimize(right)


@pytest.fixture
def small():
    model = Model()
    x = model.integer("x", 0, 3)
    model.maximize(x)
    return model, x


def test_a_model_is_written_like_its_problem(small, tmp_path):
    lsframework.write(small[0], tmp_path / "small.lp")
    assert lsframework.read(tmp_path / "small.lp").upper.tolist() == [3]
    with pytest.raises(ModelError, match="takes a Problem or a Model, not str"):
        lsframework.write("small.lp", small[0])


def test_a_variable_is_a_key_of_the_values(small):
    (model, x), seen = small, []
    result = lsframework.solve(model, callback=seen.append, max_steps=20, jit=False)
    stranger = model.binary("y")
    for values in (result.values, seen[-1].values, pickle.loads(pickle.dumps(result)).values):
        assert (values[x], values.get(x), x in values) == (3, 3, True)
        assert (values.get(stranger, 7), stranger in values) == (7, False)
        assert yaml.safe_dump(values) == yaml.dump(values) == "x: 3\n"
    with pytest.raises(KeyError, match="'y'"):
        result.values[stranger]
