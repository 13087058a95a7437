import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework.plugin import changed

ALONE = [*models.only("branch_and_cut"), "strategies.branch_and_cut.delay=0"]


def test_it_reaches_the_optimum_of_a_mixed_model_and_claims_nothing():
    problem = changed(models.knapsacks(12, 2), is_integer=np.arange(12) > 1)
    result = lsframework.solve(problem, ALONE, max_steps=20_000, time_limit=None)
    assert result.objective == pytest.approx(models.linear_optimum(problem))
    assert result.status == "feasible"


def test_it_leaves_a_model_of_integers_to_others_that_have_a_solution():
    result = lsframework.solve(models.knapsacks(12, 2), ALONE, max_steps=20_000, time_limit=None)
    assert result.plugins["branch_and_cut"]["calls"] == 20_000
    assert result.strategies["branch_and_cut"]["applied"] == 0


@pytest.mark.parametrize(
    ("upper", "more"), [(5, []), (5, ["schedule.shares.fixed={relaxation:0}"]), (np.inf, [])]
)
def test_it_waits_neither_for_a_starved_relaxation_nor_for_one_without_an_optimum(upper, more):
    problem = lsframework.Problem(
        [1, -2, 1],
        bounds=(0, [5, upper, upper]),
        constraints=[([2, 3, -2], 7.5, 7.5)],
        integrality=[1, 0, 1],
    )
    overrides = [*models.only("branch_and_cut", "relaxation"), ALONE[-1], *more]
    driven = Driven(problem, [*overrides, "strategies.relaxation.delay=0"], jit=True)
    driven.run(60_000)
    assert driven.plugins["branch_and_cut"].next_call == np.inf
