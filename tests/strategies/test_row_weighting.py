import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.generators import integer_qcqp

ALONE = models.only("row_weighting")


@pytest.mark.parametrize(
    "problem",
    [models.linear_model(1), models.linear_model(4), models.job_shop(3), models.assignment(9)],
)
def test_kept_scores_and_violations_equal_those_computed_afresh(problem):
    driven = Driven(problem, ALONE)
    driven.run(60)
    state, point = driven.state, driven.plugins["row_weighting"].point
    assert point.n_steps > 10
    score, violated = point.score.copy(), set(point.violated[: point.n_violated])
    point.rescore(state)
    assert score[point.is_kept] == pytest.approx(point.score[point.is_kept], abs=1e-6)
    assert violated == set(point.violated[: point.n_violated])
    assert (not violated) == problem.evaluate(point.value).feasible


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
