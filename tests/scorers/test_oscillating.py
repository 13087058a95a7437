"""The oscillating weights, on worked numbers."""

import numpy as np
import pytest
from searches import Driven

from lsframework import Problem


def weighting_at(start):
    """The first row is soft, with the first weight 1/4. The second is hard, with 100."""
    problem = Problem([1, 1], bounds=(0, 9), constraints=([[5, 3], [1, 1]], -np.inf, [8, 5]))
    driven = Driven(problem, ["weighting=oscillating"], start=start)
    return driven.plugins["oscillating"], driven.state


def test_a_violated_rows_weight_grows_ever_faster():
    plugin, state = weighting_at([3, 0])
    assert state.weight.tolist() == [0.25, 100]
    plugin.level = 1.0
    state.update_weights()
    assert plugin.level == pytest.approx(1.033**0.05)
    state.update_weights()
    assert state.weight == pytest.approx([0.25 * 1.033 * 1.036, 100])
    state.weight[0], plugin.streak = 1, 1000
    state.update_weights()
    assert state.weight[0] == pytest.approx(1.6)


@pytest.mark.parametrize(("level", "expected"), [(1, 0.25 * 0.99), (10, 0.25 * 0.3 * 9.9)])
def test_while_feasible_soft_rows_fade_down_to_a_floor(level, expected):
    plugin, state = weighting_at([0, 0])
    plugin.level, plugin.streak = level, 5
    state.update_weights()
    assert state.weight == pytest.approx([expected, 100])
    assert plugin.streak == 0


def test_a_weight_beyond_its_range_starts_all_afresh():
    _, state = weighting_at([9, 9])
    state.weight[:] = 0.25e7, 5000
    state.update_weights()
    assert 0 < state.weight[0] < 0.025
    assert state.weight[1] == 100
