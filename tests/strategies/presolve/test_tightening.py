import numpy as np
import pytest
from hypothesis import given, settings
from reductions import INF, assert_equivalent, seeds, small_model

import lsframework
from lsframework import Problem
from lsframework_strategies.presolve.tightening import Tightening


def tightened(cost, rows, bounds=(0, 1), **others):
    return Tightening().presolve(Problem(cost, bounds=bounds, constraints=rows, **others)).problem


@settings(max_examples=120)
@given(seeds)
def test_the_optimum_is_kept(seed):
    problem = small_model(seed)
    if reduction := Tightening().presolve(problem):
        assert_equivalent(problem, reduction)


def test_bounds_follow_a_chain_of_rows():
    rows = [([[3, 2, 0], [0, -1, 2]], -INF, [14, 0])]
    assert tightened([-1, -1, -1], rows, (0, INF)).upper.tolist() == [4, 7, 3]


def test_a_big_m_shrinks_to_the_bound():
    easier = tightened([-1, 5], [([1, -1e6], -INF, 0)], (0, [40, 1]))
    assert easier.row_linear.toarray().tolist() == [[1, -40]]


def test_proportional_rows_become_one_equality():
    easier = tightened([1, -2, 3], [([[1, 1, 1], [-3, -3, -3], [2, 2, 2]], -INF, [1, -2, 5])])
    assert (easier.row_lower.tolist(), easier.row_upper.tolist()) == ([1], [1])


def test_a_one_hot_row_stays_one_when_a_member_is_fixed():
    easier = tightened([1, 2, 3], [([[1, 1, 1], [0, 0, 1]], [1, 0], [1, 0])])
    assert easier.row_linear.toarray().tolist() == [[1, 1]]
    assert easier.row_lower == easier.row_upper == 1


def test_a_variable_goes_where_its_products_cannot_outweigh_its_cost():
    Q = [[0, -2, 0], [-2, 0, 5], [0, 5, 0]]
    assert tightened([3, -1, -1], [], Q=Q).variable_names == ("x1", "x2")


def test_a_fixed_variable_stays_if_its_value_would_blur_a_row():
    problem = Problem([0, -1, -1], bounds=([1e15, 0, 0], [1e15, 9, 9]), constraints=[
        ([0.1, 0.01, 0.01], -INF, 1e14 + 0.125), ([0, 1, 0], -INF, 8)
    ])  # fmt: skip
    easier = Tightening().presolve(problem).problem
    assert easier.n_variables == 3
    assert [easier.evaluate([1e15, 6, z]).feasible for z in (5, 6)] == [True, False]


@pytest.mark.parametrize(
    "rows",
    [
        [([2, 4, -6], 3, 3)],
        [([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], 1, INF)],
        [([[1, 1, -1], [2, 2, -2]], [3, -INF], [INF, 4])],
    ],
)
def test_infeasibility_is_reported_as_proved(rows):
    problem = Problem(np.ones(3), bounds=(0, 9), constraints=rows)
    result = lsframework.solve(problem, ["presolve=all"], jit=False, max_steps=10)
    assert result.status == "infeasible"
    assert result.proof.startswith("After presolve")


def test_a_model_that_presolve_solves_is_optimal():
    problem = Problem([-1, 2], bounds=(0, INF), constraints=[([3, 0], -INF, 1e14)])
    result = lsframework.solve(problem, ["presolve=all"], jit=False, max_steps=10)
    assert (result.status, result.objective) == ("optimal", -33_333_333_333_333)


def test_a_large_model_is_rebuilt_only_for_many_changes():
    def with_fixed(count):
        upper = np.arange(60_000) >= count
        return Problem(-np.ones(60_000), bounds=(0, upper), constraints=[(np.ones(60_000), 9, 9)])

    assert Tightening().presolve(with_fixed(3)) is None
    assert Tightening().presolve(with_fixed(3000)).problem.n_variables == 57_000
    assert Tightening(max_terms=100_000).presolve(with_fixed(3000)) is None
