import pytest
import structured_models as models
from searches import Driven

import lsframework

ALONE = [*models.only("metropolis"), "operators.repair_chain=off"]


@pytest.mark.parametrize("seed", range(3))
def test_it_alone_fills_a_knapsack_best(seed):
    problem = models.knapsacks(300, 1, seed)
    result = lsframework.solve(problem, ALONE, max_steps=50_000)
    assert result.objective == models.linear_optimum(problem)


def test_it_sits_out_where_no_row_is_a_capacity():
    assert "knapsack_exchange" not in Driven(models.ordering(5), ["preset=best"]).names
