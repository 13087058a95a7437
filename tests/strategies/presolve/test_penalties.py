import folded_models as models
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reductions import assert_equivalent, seeds, solutions

import lsframework
from lsframework import Problem
from lsframework.generators import max_cut
from lsframework.plugin import changed
from lsframework_strategies.presolve.penalties import Penalties

presolve = Penalties(min_variables=0).presolve

SMALL = [
    (models.knapsacks, 6),
    (models.knapsacks, 6, 1, 0.5),
    (models.assignment, 3),
    (models.matching, 2),
    (models.capacities, 3, 2),
    (models.selection, 9),
    (models.covering, 6, 3),
    (models.facilities, 2, 2),
]
LARGE = [
    (models.knapsacks, 30),
    (models.knapsacks, 30, 4),
    (models.knapsacks, 30, 1, 0.5),
    (models.assignment, 6),
    (models.matching, 6),
    (models.capacities, 12, 3),
    (models.selection, 30),
    (models.covering, 15, 20),
    (models.facilities, 5, 3),
    (models.sudoku, 2),
]


def built(kind, seed=0):
    return kind[0](np.random.default_rng(seed), *kind[1:])


def with_squares(products, rows, sides, weights, cost=0):
    explained = rows.T * weights @ rows - np.diag(2 * (weights * sides) @ rows - cost)
    return Problem.qubo(products + explained, constant=np.sum(weights * sides**2))


@settings(max_examples=60)
@given(st.sampled_from(SMALL), seeds, st.sampled_from([1, 3, 10, 30.7, 100, None]))
def test_the_optimum_is_kept_whatever_the_weight(kind, seed, weight):
    qubo = models.folded(built(kind, seed), weight)
    if reduction := presolve(qubo):
        points, values = solutions(reduction.problem)
        assert values.min() == pytest.approx(solutions(qubo)[1].min())
        for point, value in zip(points[:20], values):
            restored = qubo.evaluate(reduction.restore(point))
            assert restored.feasible
            assert restored.objective <= value + 1e-6


@pytest.mark.parametrize("kind", LARGE)
def test_the_rows_that_dimod_folded_in_come_back_without_slack(kind):
    problem = built(kind)
    reduction = presolve(models.folded(problem))
    easier = reduction.problem
    assert (easier.n_variables, easier.category) == (problem.n_variables, problem.category)
    assert sorted(abs(easier.row_linear).sum(axis=1)) == sorted(abs(problem.row_linear).sum(axis=1))
    assert not reduction.is_exact


def test_two_kinds_of_rows_may_have_two_weights():
    problem = built((models.assignment, 5))
    terms, products = problem.objective_quadratic, np.zeros((25, 25))
    products[terms.first, terms.second] = terms.coefficient
    qubo = with_squares(products, problem.row_linear.toarray(), 1, np.repeat([500, 4000], 5))
    easier = presolve(qubo).problem
    assert easier.row_lower.tolist() == easier.row_upper.tolist() == [1] * 10
    assert np.array_equal(easier.objective_quadratic.coefficient, terms.coefficient)


def test_at_most_one_is_not_taken_for_exactly_one():
    products = np.triu(np.random.default_rng(0).integers(-3, 4, (12, 12)))
    qubo = with_squares(products, np.kron(np.eye(3), np.ones(4)), 0.5, np.full(3, 100))
    easier = presolve(qubo).problem
    assert (easier.row_lower.tolist(), easier.row_upper.tolist()) == ([-np.inf] * 3, [1] * 3)
    assert solutions(easier)[1].min() == solutions(qubo)[1].min()


def test_a_weak_penalty_on_a_knapsack_keeps_its_price():
    sizes = np.array([[21, 30, 34, 47, 1, 2, 4, 8, 16]])
    qubo = with_squares(0, sizes, 50, np.ones(1), np.r_[-20, -30, -22, -31, np.zeros(5)])
    reduction = presolve(qubo)
    points, values = solutions(reduction.problem)
    best = points[values.argmin()]
    assert (best.tolist(), values.min()) == ([1, 1, 0, 0, 1], -49)
    assert np.array_equal(reduction.reduce(reduction.restore(best)), best)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_conflicts_become_rows_and_lose_nothing(sense):
    random, sign = np.random.default_rng(1), 1 if sense == "min" else -1
    edges = np.triu(random.random((10, 10)) < 0.4, 1)
    qubo = Problem.qubo(sign * (5 * edges - np.diag(random.integers(1, 6, 10))), sense=sense)
    reduction = presolve(qubo)
    assert (reduction.problem.category, reduction.problem.n_rows) == ("ILP", edges.sum())
    assert_equivalent(qubo, reduction)


def test_a_maximised_qubo_with_a_fixed_variable_is_unfolded():
    qubo = models.folded(built((models.knapsacks, 8)))
    terms = qubo.objective_quadratic
    qubo = changed(
        qubo,
        sense="max",
        objective_linear=-qubo.objective_linear,
        objective_quadratic=(terms.row, terms.first, terms.second, -terms.coefficient),
        lower=np.arange(qubo.n_variables) == abs(qubo.objective_linear).argmax(),
    )
    reduction = presolve(qubo)
    points, values = solutions(reduction.problem)
    restored = qubo.evaluate(reduction.restore(points[values.argmin()]))
    assert restored.feasible
    assert -restored.objective == values.min() == solutions(qubo)[1].min()


@pytest.mark.parametrize("density", [0.05, 0.3, 1])
def test_true_qubos_and_cuts_are_left_alone(density):
    random = np.random.default_rng(2)
    edges = np.triu(random.random((60, 60)) < density, 1)
    weights = edges * random.integers(1, 100, edges.shape)
    cut = Problem.qubo(2 * weights - np.diag((weights + weights.T).sum(axis=1)))
    for qubo in cut, max_cut(200), Problem.qubo(edges * random.integers(-50, 50, edges.shape)):
        assert presolve(qubo) is None


def test_rows_that_cannot_all_hold_still_leave_an_answer():
    # A perfect matching of thirteen nodes.
    ends = np.hstack([np.eye(13) + np.roll(np.eye(13), step, axis=1) for step in (1, 5)])
    qubo = with_squares(0, ends, 1, np.full(13, 50))
    assert presolve(qubo).problem.row_lower.tolist() == [1] * 13
    result = lsframework.solve(qubo, ["presolve=all"], jit=False, max_steps=50)
    assert (result.status, result.objective) == ("feasible", 50)


def test_a_tiny_qubo_keeps_an_optimum_that_estimated_rows_would_cut_off():
    qubo = Problem.qubo(
        [
            [-26, 40, 0, 0, 38, 4, 3],
            [0, -29, 5, 20, 60, 16, 16],
            [0, 0, 2, 0, 0, 0, 0],
            [0, 0, 0, -15, 20, 20, 20],
            [0, 0, 0, 0, -24, 25, 20],
            [0, 0, 0, 0, 0, -14, 23],
            [0, 0, 0, 0, 0, 0, -14],
        ]
    )
    optimum = solutions(qubo)[1].min()
    assert solutions(presolve(qubo).problem)[1].min() > optimum
    result = lsframework.solve(qubo, ["preset=local"], jit=False, max_steps=500, target=optimum)
    assert result.objective == optimum


@pytest.mark.parametrize("factor", [1e-9, 9.87654321e8])
def test_the_objectives_scale_hides_no_row(factor):
    qubo = models.folded(models.knapsacks(np.random.default_rng(0), 30), weight=1e4)
    terms = qubo.objective_quadratic
    products = terms.row, terms.first, terms.second, factor * terms.coefficient
    costs = factor * qubo.objective_linear
    scaled = changed(qubo, objective_linear=costs, objective_quadratic=products)
    assert presolve(scaled).problem.n_rows == presolve(qubo).problem.n_rows == 1
