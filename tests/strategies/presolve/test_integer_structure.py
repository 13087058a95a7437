"""Running totals and implied integers, against HiGHS's optimum of the model as it was."""

import numpy as np
import pytest
from reductions import INF
from scipy.optimize import Bounds, LinearConstraint, milp

import lsframework
from lsframework import Problem
from lsframework.plugin import changed
from lsframework_strategies.presolve.dependents import Dependents


def optimum(problem):
    if problem.n_variables == 0:
        return np.zeros(0) if problem.evaluate(np.zeros(0)).feasible else None
    rows = LinearConstraint(problem.row_linear, problem.row_lower, problem.row_upper)
    return milp(
        problem.objective_linear,
        integrality=problem.is_integer,
        bounds=Bounds(problem.lower, problem.upper),
        constraints=rows,
        options={"presolve": False, "mip_rel_gap": 0},
    ).x


def assert_keeps_the_optimum(problem, reduction):
    wanted, found = optimum(problem), optimum(reduction.problem)
    assert (wanted is None) == (found is None)
    if found is not None:
        found = np.where(reduction.problem.is_integer, np.rint(found), found)
        restored = problem.evaluate(reduction.restore(found))
        assert restored.feasible
        assert restored.objective == pytest.approx(problem.objective_linear @ wanted, abs=1e-5)
        assert restored.objective == pytest.approx(reduction.problem.evaluate(found).objective)


def stocks(seed, n_periods=6, are_integers=False):
    """Two binaries change each period's stock, which has bounds, a cost and a row of its own."""
    random = np.random.default_rng(seed)
    changes = np.kron(np.eye(n_periods), [1, 1]) * random.integers(-4, 5, 2 * n_periods)
    balance = np.c_[changes, np.eye(n_periods, k=-1) - np.eye(n_periods)]
    balance *= random.choice([-1, 1], (n_periods, 1))
    demand, is_stock = random.integers(-1, 2, n_periods), np.arange(3 * n_periods) >= 2 * n_periods
    return Problem(
        random.normal(size=3 * n_periods),
        bounds=(-2 * is_stock, 1 + 3 * is_stock),
        constraints=[(balance, demand, demand), (random.random(3 * n_periods), 0, 9)],
        integrality=~is_stock | are_integers,
    )


@pytest.mark.parametrize("are_integers", [False, True])
def test_running_totals_leave_only_the_changes(are_integers):
    for seed in range(20):
        problem = stocks(seed, are_integers=are_integers)
        reduction = Dependents().presolve(problem)
        assert reduction.problem.n_variables <= 12
        assert np.all(reduction.problem.row_lower < reduction.problem.row_upper)
        assert_keeps_the_optimum(problem, reduction)


def test_sums_that_cancel_leave_no_residue():
    balance = np.c_[np.kron(np.eye(4), [2, -1]), np.eye(4, k=-1) - np.eye(4)]
    tenths, is_stock = np.r_[np.zeros(8), 0.1, 0.2, -0.3, 0], np.arange(12) >= 8
    rows = [(balance, 0, 0), (tenths, -INF, -0.1)]
    problem = Problem(tenths, bounds=(0, 1 + 2 * is_stock), constraints=rows, integrality=~is_stock)
    reduction = Dependents().presolve(problem)
    numbers = np.r_[reduction.problem.objective_linear, reduction.problem.row_linear.data]
    assert reduction.problem.n_variables == 8 and abs(numbers[numbers != 0]).min() > 0.01
    assert_keeps_the_optimum(problem, reduction)


def test_a_small_difference_of_huge_integer_costs_stays():
    problem = Problem([6e14, -6e14 - 1], bounds=(0, 5), constraints=([1, -1], 0, 0))
    assert Dependents().presolve(problem).problem.objective_linear.tolist() == [-1]


def test_a_total_in_a_product_stays_continuous():
    problem = changed(stocks(0), objective_quadratic=([0], [17], [17], [1.0]))
    easier = Dependents().presolve(problem).problem
    assert easier.variable_names[-1] == problem.variable_names[17] and not easier.is_integer[-1]


def test_a_chain_stays_if_it_would_fill_the_rows():
    assert Dependents().presolve(stocks(0, n_periods=300)) is None


def small_mixed(seed):
    """Short rows around a point, where continuous variables mostly have unit coefficients."""
    random = np.random.default_rng(seed)
    sizes = np.c_[random.integers(-3, 4, (5, 3)), random.choice([-1, -1, 1, 1, 1, 2, 0.5], (5, 3))]
    rows = sizes * (random.random((5, 6)) < 0.4)
    at = rows @ random.integers(0, 3, 6)
    below, above = random.choice(
        [0, 1, 0.5, INF, INF, INF], (2, 5), p=[0.3, 0.1, 0.1, 0.2, 0.2, 0.1]
    )
    return Problem(
        random.integers(-3, 4, 6),
        bounds=(0, random.choice([2, 2, 3, 4, 4, 4, 4, 2.5], 6)),
        constraints=[(rows, at - below, at + above)],
        integrality=np.arange(6) < 3,
    )


def test_implied_integers_keep_the_optimum():
    n_integral = 0
    for seed in range(300):
        problem = small_mixed(seed)
        if reduction := Dependents(linearized_share=2).presolve(problem):
            assert_keeps_the_optimum(problem, reduction)
            n_integral += reduction.problem.is_integer.all() and reduction.problem.n_variables > 3
    assert n_integral > 20


def tardiness(due=2):
    """The continuous x2 and x3 are at least 0, and at least what x0 and x1 lie beyond `due`."""
    rows = [([[1, 0, -1, 0], [0, 1, 0, -1]], -INF, due), ([1, 1, 0, 0], 7, INF)]
    rows += [([0, 0, 0.7, 0.3], -INF, 1.5)]
    return Problem([0, 0, 1, 2], bounds=(0, 9), constraints=rows, integrality=[1, 1, 0, 0])


def test_a_variable_that_only_integers_hold_up_is_an_integer():
    assert Dependents().presolve(tardiness()).problem.is_integer.all()


@pytest.mark.parametrize(
    "problem",
    [
        tardiness(due=2.5),
        changed(tardiness(), objective_linear=np.array([0.0, 0, 1, -2])),
        changed(tardiness(), objective_quadratic=([0], [3], [3], [-1.0])),
        changed(tardiness(), lower=np.array([0, 0, 0, 0.5])),
    ],
)
def test_all_stay_continuous_if_one_may_be_a_fraction(problem):
    assert Dependents().presolve(problem) is None


def test_the_result_still_has_continuous_values():
    result = lsframework.solve(tardiness(), ["preset=local"], max_steps=2000)
    assert [type(value) for value in result.values.values()] == [int, int, float, float]
    assert result.objective == 5
