import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.generators import integer_qcqp

ALONE = models.only("row_weighting")


def row_costs(problem, point, values):
    """weight * (violation + half the row's unit) for each violated row, from the problem alone."""
    activity = problem.row_linear @ values
    above, below = activity - problem.row_upper, problem.row_lower - activity
    is_ranged = np.isfinite(above + below) & (problem.row_lower < problem.row_upper)
    violation = np.r_[np.where(is_ranged, above, np.maximum(above, below)), below[is_ranged]]
    return point.weight * (violation + point.fixed_cost) * (violation > 1e-6)


@pytest.mark.parametrize("parts", [[], ["weighting=paws", "operators=[sat,repair_chain]"]])
@pytest.mark.parametrize(
    "problem",
    [models.linear_model(1), models.linear_model(4), models.job_shop(3), models.assignment(9)],
)
def test_kept_scores_and_violations_equal_those_computed_from_the_problem(problem, parts):
    member = [f"members.rows.{part}" for part in ("strategies=row_weighting", *parts)]
    driven = Driven(problem, [*models.only(), *member])
    point = driven.plugins["rows.row_weighting"].point
    for _ in range(6):
        driven.run(10)
        costs = row_costs(problem, point, point.value)
        assert set(point.violated_rows()) == set(np.flatnonzero(costs))
        for variable in range(len(point.value)):
            flipped = point.value.copy()
            flipped[variable] = (problem.lower + problem.upper - point.value)[variable]
            fall = costs.sum() - row_costs(problem, point, flipped).sum()
            score = point.score_of(driven.state, variable, flipped[variable])
            assert score == pytest.approx(fall, abs=1e-6)
    assert point.n_steps > 5 and point.is_kept.any()


def test_scores_and_weights_on_worked_numbers():
    # At 0, the row 2 x + 4 y >= 3 lacks 3. Its unit is 3, so it costs (3 + 3 / 2) / 3.
    problem = Problem([1, 1], bounds=(0, 1), constraints=LinearConstraint([[2, 4]], lb=3))
    driven = Driven(problem, ALONE)
    state, point = driven.state, driven.plugins["row_weighting"].point
    point.begin(state)
    assert point.score == pytest.approx([(4.5 - 2.5) / 3, 4.5 / 3])
    point.raise_weight(state, 0)
    assert point.score == pytest.approx([4 / 3, 3])
    point.move(state, 0, 1.0)
    assert point.score == pytest.approx([-4 / 3, 2 * 2.5 / 3])


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_cheapest_cover(seed):
    random = np.random.default_rng(seed)
    covers = LinearConstraint(random.random((60, 150)) < 0.08, lb=1)
    problem = Problem(random.integers(1, 20, 150), bounds=(0, 1), constraints=covers)
    result = lsframework.solve(problem, ALONE, max_steps=30_000)
    assert result.objective == models.linear_optimum(problem)


def test_one_hot_rows_that_hold_stay_so():
    random = np.random.default_rng(0)
    jobs, agents = np.kron(np.eye(12), np.ones(4)), np.kron(np.ones(12), np.eye(4))
    loads = LinearConstraint(agents * random.integers(5, 25, 48), ub=40)
    rows = [LinearConstraint(jobs, 1, 1), loads]
    problem = Problem(random.integers(10, 50, 48), bounds=(0, 1), constraints=rows)
    driven = Driven(problem, ALONE, jit=True)
    driven.run(100)
    for _ in range(50):
        driven.run(200)
        assert np.all(jobs @ driven.plugins["row_weighting"].point.value == 1)
    assert driven.state.best_objective == models.linear_optimum(problem)


def test_it_satisfies_quadratic_rows():
    assert lsframework.solve(integer_qcqp(30), ALONE, max_steps=5000).status == "feasible"


def test_it_sees_the_one_continuous_variable_of_a_long_row():
    row = np.r_[np.full(1500, 2.0), 1]
    integrality, upper = np.arange(1501) < 1500, np.ones(1501)
    problem = Problem(
        0 * row, bounds=(0, upper), integrality=integrality, constraints=(row, 0.5, 0.5)
    )
    assert lsframework.solve(problem, ALONE, max_steps=2, jit=False).objective == 0
