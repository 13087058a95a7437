import convex_models
import numpy as np
import pytest
from hypothesis import given, settings
from reductions import INF, assert_equivalent, linearized, seeds, small_model

from lsframework import Problem, QuadraticConstraint
from lsframework_strategies.presolve.dependents import Dependents


def reduced(problem):
    reduction = Dependents().presolve(problem)
    assert_equivalent(problem, reduction)
    return reduction.problem


@pytest.mark.parametrize("build", [small_model, linearized])
@settings(max_examples=80)
@given(seeds)
def test_the_optimum_is_kept(build, seed):
    problem = build(seed)
    if reduction := Dependents(linearized_share=0).presolve(problem):
        assert_equivalent(problem, reduction)


def test_a_slack_variable_makes_an_inequality():
    rows = [([3, 4, 5, 6, 1], 8, 8)]
    easier = reduced(Problem([-4, -5, -7, -8, 0], bounds=(0, [1, 1, 1, 1, INF]), constraints=rows))
    assert (easier.n_variables, *easier.row_lower, *easier.row_upper) == (4, -INF, 8)


@pytest.mark.parametrize("upper", [0, INF])
def test_a_variable_that_carries_the_objective_hands_it_over(upper):
    row = QuadraticConstraint([[0, 2, 0], [2, 0, 0], [0, 0, 0]], [-1, 2, 1], 0, upper)
    easier = reduced(Problem([0, 0, 1], bounds=([0, 0, -INF], [2, 1, INF]), constraints=row))
    assert (easier.category, easier.n_variables) == ("QUBO", 2)


def test_a_shortfall_that_stops_at_zero_stays():
    problem = Problem([1, 1, 1, 5], bounds=(0, [2, 2, 2, 9]), constraints=[([1, 1, 1, 1], 3, INF)])
    assert Dependents().presolve(problem) is None


def test_residuals_go_into_their_squares():
    rows = [([[2, 3, -1, 0], [3, -2, 0, -1]], [4, 1], [4, 1])]
    bounds = [0, 0, -INF, -INF], [2, 2, INF, INF]
    easier = reduced(Problem(Q=np.diag([0, 0, 2, 4]), bounds=bounds, constraints=rows))
    assert (easier.n_variables, easier.n_rows) == (2, 0)


def test_one_hot_rows_stay():
    rows = [([[1, 1, 1, 0, 0], [0, 0, 0, 1, 1]], 1, 1)]
    assert Dependents().presolve(Problem([1, 2, 3, 4, 5], bounds=(0, 1), constraints=rows)) is None


def cut_of_a_ring(further_rows):
    ends = np.eye(4) + np.roll(np.eye(4), 1, axis=1)
    rows = [(np.c_[-ends, np.eye(4)], -INF, 0), (np.c_[ends, np.eye(4)], -INF, 2)]
    rows += [(np.r_[1, 2, 3, 4, np.zeros(4)], 0, 7)] * further_rows
    return Problem([0, 0, 0, 0, 1, 2, 3, 4], bounds=(0, 1), constraints=rows, sense="max")


def test_a_linearized_cut_becomes_a_qubo():
    easier = reduced(cut_of_a_ring(0))
    assert (easier.category, easier.n_variables) == ("QUBO", 4)


def test_a_model_stays_linear_if_many_rows_would_be_left():
    assert Dependents().presolve(cut_of_a_ring(8)) is None


def assert_same_at_random_points(problem, reduction):
    for point in np.random.default_rng(0).uniform(0, 1, (20, reduction.problem.n_variables)):
        small, whole = reduction.problem.evaluate(point), problem.evaluate(reduction.restore(point))
        assert whole.objective == pytest.approx(small.objective)
        assert sum(whole.violated_rows.values()) == pytest.approx(sum(small.violated_rows.values()))


def test_squared_residuals_become_a_gram_matrix():
    data, target = np.array([[1.5, 2], [0.5, -1], [3, 0.25]]), np.array([1.0, 2, 3])
    problem = Problem(
        [0, 0, 1, 0, 0],
        Q=np.diag([0.0, 0, 2, 2, 2]),
        bounds=([0, 0, -INF, -INF, -INF], [1, 1, INF, INF, INF]),
        integrality=0,
        constraints=(np.c_[data, -np.eye(3)], target, target),
    )
    reduction = Dependents().presolve(problem)
    assert (reduction.problem.n_variables, reduction.problem.n_rows) == (2, 0)
    assert_same_at_random_points(problem, reduction)


def test_a_cone_shows_its_switch_once_its_axes_are_substituted():
    problem, _ = convex_models.generators("second_order", count=2)
    reduction = Dependents().presolve(problem)
    rotated, _ = convex_models.generators("rotated", count=2)
    for key in ("first", "second", "coefficient"):
        found, wanted = (getattr(each.row_quadratic, key) for each in (reduction.problem, rotated))
        assert found == pytest.approx(wanted)
    assert_same_at_random_points(problem, reduction)


@pytest.mark.parametrize(
    ("shift", "lowest", "is_substituted"), [(0.5, -INF, True), (0.5, 0, False), (1e6, -INF, False)]
)
def test_a_variable_stays_if_its_bound_matters_or_its_formula_is_large(
    shift, lowest, is_substituted
):
    problem = Problem(
        [1, 0],
        bounds=([0, lowest], [2 * shift, INF]),
        integrality=0,
        constraints=[([2, -1], shift, shift), QuadraticConstraint(np.diag([0.0, 2]), ub=0.1)],
    )
    assert (Dependents().presolve(problem) is not None) == is_substituted


def test_a_chain_of_continuous_definitions_moves_into_the_objective():
    # z ≥ total, total = 8·part + x0, part = 0.5·x0 + 1.5·x1, as modelling systems write it.
    rows = [
        ([0, 0, 1, -1, 0], 0, INF),
        ([-1, 0, 0, 1, -8], 0, 0),
        ([-0.5, -1.5, 0, 0, 1], 0, 0),
    ]
    bounds, is_integer = ([0, 0, -INF, 0, 0], [1, 1, INF, 1e9, 100]), np.arange(5) < 2
    problem = Problem([0, 0, 1, 0, 0], bounds=bounds, constraints=rows, integrality=is_integer)
    reduction = Dependents().presolve(problem)
    assert reduction.problem.objective_linear.tolist() == [5, 12]
    assert reduction.problem.n_rows == 0
    assert reduction.restore(np.array([0.0, 1])).tolist() == [0, 1, 12, 12, 1.5]


def test_a_continuous_slack_is_restored_within_its_bounds():
    problem = Problem([-1, 0], bounds=(0, 9), constraints=[([0.3, 1], 1, 1)], integrality=[0, 0])
    reduction = Dependents().presolve(problem)
    assert reduction.restore(np.array([(1 + 5e-7) / 0.3]))[1] == 0


def test_a_slack_stays_if_its_cost_would_magnify_the_tolerance():
    rows = [([0.33333337] * 3 + [1, 1], 1, 1)]
    costs, is_integer = [0.35] * 3 + [1, 1e6], np.arange(5) < 4
    problem = Problem(costs, bounds=(0, 1), constraints=rows, integrality=is_integer)
    assert Dependents().presolve(problem) is None
