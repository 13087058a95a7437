import numpy as np
import pytest
import structured_models as models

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
