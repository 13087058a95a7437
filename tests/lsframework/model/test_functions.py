"""Many rows at once, maxima, and conditions in a `Model`."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import lsframework
from lsframework import Model, ModelError, Solution
from lsframework.formats.solution import read_solution
from lsframework.model.reformulation import Reformulation
from lsframework.running.claims import Evidence, claim_from
from lsframework.running.presolving import Presolved
from lsframework.search.structure import objective_range

MATRIX = np.array([[1, 0, 2], [0, 0, 0], [0, 3, -1]])


def rewritten(model):
    return Reformulation().presolve(model.to_problem())


def optimum(reduction):
    problem = reduction.problem
    found = milp(
        problem.objective_linear * (1 if problem.sense == "min" else -1),
        integrality=problem.is_integer,
        bounds=Bounds(problem.lower, problem.upper),
        constraints=LinearConstraint(problem.row_linear, problem.row_lower, problem.row_upper),
    )
    if found.x is None:
        return None
    return reduction.restore(np.where(problem.is_integer, np.rint(found.x), found.x))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_matrix_gives_its_rows(form):
    model = Model()
    x, matrix, sides = model.integers("x", 3), form(MATRIX), np.array([4, 5, 6])
    model.add(matrix @ x <= sides, "cap")
    model.add(sides <= x @ matrix.T, ["a", "b", "c"])
    model.add(matrix @ x + 1 == [5, 6, 7])
    problem = model.to_problem()
    assert (problem.row_linear.toarray() == np.tile(MATRIX, (3, 1))).all()
    assert problem.row_lower.tolist() == [-np.inf] * 3 + [4, 5, 6] * 2
    assert problem.row_upper.tolist() == [4, 5, 6] + [np.inf] * 3 + [4, 5, 6]
    assert problem.row_names[2:7] == ("cap(2)", "a", "b", "c", "c6")


def test_a_range_takes_arrays():
    model = Model()
    model.add_range(1, MATRIX @ model.integers("x", 3), [4, 5, 6], "within")
    problem = model.to_problem()
    assert (problem.row_lower.tolist(), problem.row_upper.tolist()) == ([1, 1, 1], [4, 5, 6])


def test_collections_of_rows_are_named_by_their_indices():
    model = Model()
    x, top = model.integers("x", (2, 2)), model.integer("top")
    model.add(x[:1] <= top, "under")
    model.add((row.sum() == 1 for row in x), "one")
    model.add({("u", 1): top >= 1}, "arc")
    model.add({"floor": top >= 0, "columns": x.sum(axis=0) >= 1})
    model.add(np.concatenate([x[0, :1], x[1, :1]]) >= 0, "joined")
    names = "under(0,0) under(0,1) one(0) one(1) arc(u,1) floor columns(0) columns(1)"
    assert model.to_problem().row_names == (*names.split(), "joined(0)", "joined(1)")


def test_arrays_still_act_as_numpy_arrays():
    x = Model().integers("x", 2)
    assert isinstance(x, np.ndarray) and x.ndim == 1
    assert repr(x.sum()) == repr(x @ np.ones(2)) == repr(np.dot([1, 1], x)) == "x(0) + x(1)"
    assert (np.vectorize(lambda variable: variable.index)(x) >= 1).tolist() == [False, True]
    x += 1
    assert repr(abs(x)[0]) == "max(x(0) + 1, -1*x(0) - 1)"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda model, x: max(x[0], x[1]), r"model\.max\(\)"),
        (lambda model, x: min(x), r"model\.min\(\)"),
        (lambda model, x: model.max([]), "at least one"),
        (lambda model, x: model.max(x, Model().binary("z")), "another model"),
        (lambda model, x: model.add(x <= [1, 2]), "cannot be compared"),
        (lambda model, x: sparse.eye_array(2) @ x, "cannot multiply"),
        (lambda model, x: model.add([x[0] <= 1, x[1]]), "expected a comparison"),
        (lambda model, x: model.add(x <= 1, ["a"]), "3 rows, but 1 names"),
        (lambda model, x: model.add(x <= 1, when=x[0]), "binary variable"),
        (lambda model, x: model.add(x <= 1, when=model.binary("z") == 2), "binary variable"),
        (lambda model, x: model.add(x <= 1, when=model.binaries("z", 2)), "2 switches"),
        (lambda model, x: model.add_sos([x[0], x[0]]), "each once"),
        (lambda model, x: model.add_sos(x, 3), "1 or 2"),
        (lambda model, x: model.piecewise(x[0], [0, 1], [0]), "equally long"),
        (lambda model, x: model.piecewise(x[0], [1, 0], [0, 1]), "left to right"),
        (lambda model, x: model.piecewise(x[0], [0, 1, 1], [0, 1, 2]), "two values at 1"),
    ],
)
def test_a_mistake_is_explained_and_adds_nothing(mistake, message):
    model = Model()
    with pytest.raises(ModelError, match=message):
        mistake(model, model.integers("x", 3))
    assert model.to_problem().n_rows == 0


def test_numpy_maxima():
    model = Model()
    x = model.integers("x", (2, 2), lb=-9)
    model.minimize(x.max() + x.min(axis=1) @ [10, 100] + np.maximum(x, 0).sum() / 2)
    assert model.to_problem().evaluate([1, -2, 3, 4]).objective == 4 - 20 + 300 + 4


def random_function(model, random, depth):
    """An expression in three variables, and the same as a Python function."""
    if not depth:
        weights, shift = random.integers(-2, 3, 3), random.choice([-1, 0, 0.5, 2])
        return weights @ model.x + shift, lambda x: weights @ x + shift
    (a, f), (b, g), (c, h) = (random_function(model, random, d) for d in (depth - 1, 0, 0))
    xs, ys = [-99, -1, 2, 99], [98, 0, 6, -91]
    return [
        (abs(a) - b, lambda x: abs(f(x)) - g(x)),
        (b - abs(a), lambda x: g(x) - abs(f(x))),
        (model.max(a, b, c), lambda x: max(f(x), g(x), h(x))),
        (model.min(a, b, 1), lambda x: min(f(x), g(x), 1)),
        (model.piecewise(a, xs, ys), lambda x: np.interp(f(x), xs, ys)),
    ][random.integers(5)]


@pytest.mark.parametrize("seed", range(20))
def test_the_rewritten_model_has_the_optimum_that_enumeration_finds(seed, tmp_path):
    random, model = np.random.default_rng(seed), Model()
    lower, upper = (0, 1) if seed % 5 == 0 else (-2, 2)
    model.x, switch = model.integers("x", 3, lower, upper), model.binary("switch")
    (objective, f), (row, g), (other, h) = (random_function(model, random, 2) for _ in range(3))
    model.minimize(objective + 2 * switch)
    model.add_range(-np.inf if seed % 2 else 0, row, 3)
    model.add(other >= 1, when=switch == 0)
    lsframework.write(model, tmp_path / "model.lp")
    problem, read = model.to_problem(), lsframework.read(tmp_path / "model.lp")
    assert (read.variable_names, read.row_names) == (problem.variable_names, problem.row_names)
    reduction, values = Reformulation().presolve(read), []
    for number, x in enumerate(itertools.product(range(lower, upper + 1), repeat=3)):
        point = np.array([*x, h(x) < 1 - 1e-9], float)
        if is_feasible := g(x) <= 3 + 1e-9 and (seed % 2 == 1 or g(x) >= -1e-9):
            values.append(f(x) + 2 * point[3])
        if number % 7 == 0:
            assert read.evaluate(point).feasible == is_feasible
            assert reduction.problem.evaluate(reduction.reduce(point)).feasible == is_feasible
    assert reduction.is_exact
    if (best := optimum(reduction)) is None:
        assert not values
    else:
        assert problem.evaluate(best).feasible
        assert problem.evaluate(best).objective == pytest.approx(min(values))


def test_a_convex_use_needs_neither_binaries_nor_bounds():
    model = Model()
    x, top = model.continuous_array("x", 3, lb=-np.inf), model.continuous("top")
    model.add(model.min(x) >= -4)
    model.add(top == abs(x[0] - 7))
    model.minimize(top + np.abs(x).max() ** 2 + model.piecewise(x[1], [0, 1, 2], [1, 0, 3]))
    assert not rewritten(model).problem.is_integer.any()
    assert rewritten(model).is_exact


def test_a_bound_on_a_copy_of_a_maximum_holds():
    model = Model()
    x, size = model.continuous("x", -5, 1), model.continuous("size", lb=2)
    model.add(size == abs(x))
    model.minimize(size - x)
    assert optimum(rewritten(model)) == pytest.approx([-2, 2])


def test_a_product_with_a_variable_of_either_sign_needs_both_sides():
    model = Model()
    x, y = model.integer("x", -3, 3), model.integer("y", -1, 1)
    model.minimize(y * abs(x))
    problem = rewritten(model).problem
    for size, side in itertools.product(range(4), range(2)):
        assert problem.evaluate([2, 1, size, side]).feasible == ((size, side) == (2, 1))


def test_sets_and_switches():
    model = Model()
    x, z = model.continuous_array("x", 3, ub=4), model.binaries("z", 3)
    model.add_sos(x, 2, "near")
    model.add(x <= 1, "off", when=1 - z)
    model.add_sos(z)
    model.maximize(x @ [3, 1, 2])
    assert optimum(rewritten(model)) == pytest.approx([4, 1, 0, 1, 0, 0])
    faults = model.to_problem().evaluate([3, 0, 1, 0, 0, 0]).violated_rows
    assert faults == {"off(0)": 2, "near": 1}


def test_deeply_nested_maxima_can_be_pickled():
    model = Model()
    stock, orders = 0, model.integers("order", 300)
    for order in orders:
        stock = model.max(stock + order - 2, 0)
    model.minimize(stock)
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        problem = pickle.loads(pickle.dumps(twin.to_problem()))
        assert problem.evaluate([0] * 290 + [3] * 10).objective == 10


def test_a_run_shows_only_the_users_variables(tmp_path):
    model = Model()
    x = model.integers("x", 2, -5, 5)
    model.add(abs(x[0] - x[1]) >= 3)
    model.minimize(np.abs(x - [0.5, 1.25]).sum())
    path = tmp_path / "best.sol"
    result = lsframework.solve(model, initial=[5, -5], solution=str(path), max_steps=2000)
    assert result.history[0].objective == 10.75
    assert result.objective == 2.25
    assert list(result.values) == list(result.variable_names) == ["x(0)", "x(1)"]
    assert read_solution(path, model.to_problem()).tolist() == result.x.tolist()
    assert len(path.read_text().splitlines()) == 3


def test_a_guessed_bound_supports_no_claim():
    model = Model()
    x = model.continuous("x", lb=-np.inf)
    model.maximize(abs(x))
    reduction = rewritten(model)
    assert not reduction.is_exact
    assert reduction.presses_on_the_guess(np.array([-reduction.guess]))
    # Without its maximum, the objective is 0 everywhere.
    presolved, best = Presolved(model.to_problem()), Solution(0, 0, 0, None, np.zeros(1), ["x"])
    assert claim_from(Evidence(0.0), presolved, best) is None


def test_switches_are_matched_by_key_and_by_broadcasting():
    model = Model()
    x, z = model.integers("x", (2, 3), ub=5), model.binaries("z", 3)
    model.add(x <= 0, "grid", when=z)
    model.add({"a": x[0, 0] >= 1, "b": x[0, 1] >= 1}, when={"b": z[1], "a": z[0]})
    point = {"x": [[0, 0, 1], [0, 0, 2]], "z": [0, 1, 1]}
    assert set(model.to_problem().evaluate(point).violated_rows) == {"grid(0,2)", "grid(1,2)", "b"}
    with pytest.raises(ModelError, match="do not fit"):
        model.add(x <= 0, when=model.binaries("turned", (3, 2)))


def test_a_piecewise_function_of_an_array_and_the_scale_of_its_objective():
    model = Model()
    x = model.integers("x", 2, ub=9)
    model.minimize(1e-12 * model.piecewise(x, [0, 1, 2], [0, 0, 3]).sum())
    problem = model.to_problem()
    assert problem.evaluate([1, 3]).objective == pytest.approx(6e-12, abs=0)
    assert objective_range(problem) == pytest.approx((3e-12, 3e-12), abs=0)
