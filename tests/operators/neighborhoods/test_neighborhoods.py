import numpy as np
import pytest
import structured_models as models
from searches import Driven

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
