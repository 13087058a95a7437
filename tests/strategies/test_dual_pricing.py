import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework import Problem


def test_pricing_alone_solves_set_partitioning():
    overrides = models.only("dual_pricing")
    result = lsframework.solve(models.set_partitioning(24, 600), overrides, max_steps=400_000)
    assert result.status == "feasible"
    assert {improvement.operator for improvement in result.history} == {"dual_pricing"}


def pricing_on_one_choice():
    """Three copies of the row x + y + z = 1, and the costs 2, 6 and 10."""
    problem = Problem([2, 6, 10], bounds=(0, 1), constraints=(np.ones((3, 3)), 1, 1))
    driven = Driven(problem, models.only("dual_pricing"))
    return driven.plugins["dual_pricing"], driven.state


def test_a_row_is_priced_between_its_two_cheapest_variables():
    plugin, state = pricing_on_one_choice()
    plugin.reduced_cost[:], plugin.strength, plugin.least_favor = [2, 6, 10], 0.2, 0.5
    plugin.price(state, 0)
    # The price is 4, and the bonus is 0.2 / 0.8 * 4 + 0.5.
    assert plugin.reduced_cost == pytest.approx([2 - 4 - 1.5, 6 - 4 + 1.5, 10 - 4 + 1.5])
    assert plugin.values.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("level", "is_solved", "expected"),
    [(0.1, True, 0.05), (0.1, False, 0.3), (0.5, False, 0.001), (0.001, True, 0.001)],
)
def test_an_attempt_sets_the_favour_and_the_length_of_the_next(level, is_solved, expected):
    plugin, state = pricing_on_one_choice()
    plugin.favor_level, plugin.covered[:], plugin.strength = level, is_solved, 0.1999
    plugin.end_sweep(state)
    assert (plugin.favor_level, plugin.sweeps) == pytest.approx((expected, 1100))
