import numpy as np
import pytest
import structured_models as models
from searches import Driven

from lsframework import Problem

NAMES = ["connected", "scattered", "relaxation_guided"]
ALL = ["preset=best", "neighborhoods=all"]


@pytest.mark.parametrize("index", range(3), ids=NAMES)
def test_about_as_many_variables_are_released_as_were_asked_for(index):
    state = Driven(models.assignment(20), ALL).state
    draws = [frozenset(state.neighborhood(index, 60).tolist()) for _ in range(5)]
    assert all(60 <= len(released) <= 90 for released in draws)
    assert len(set(draws)) > 1


@pytest.mark.parametrize("index", range(3), ids=NAMES)
def test_start_times_are_released_with_the_decisions_that_they_follow(index):
    problem = models.job_shop(4)
    state = Driven(problem, ALL).state
    assert set(np.flatnonzero(problem.upper > 1)) <= set(state.neighborhood(index, 5).tolist())


def test_what_differs_from_the_relaxation_comes_first():
    state = Driven(models.assignment(20), ALL).state
    state.relaxed_value[:] = state.value
    state.relaxed_value[[7, 99, 250]] = 0.5
    assert {7, 99, 250} <= set(state.neighborhood(2, 6).tolist())


def test_crossover_begins_with_the_integers_on_which_a_parent_disagrees():
    problem = Problem([1] * 9, bounds=(0, 1), integrality=np.arange(9) > 0)
    state = Driven(problem, ["neighborhoods=[crossover]"]).state
    state.add_to_pool(state.jump_to(np.array([1.0, 0, 0, 1, 0, 0, 0, 1, 0])))
    assert sorted(state.neighborhood(0, 2)) == [3, 7]
    filled = state.neighborhood(0, 4)
    assert sorted(filled[:2]) == [3, 7] and len(filled) == 4
