import numpy as np
import pytest
from searches import Driven

import lsframework
from lsframework import Problem

INF = np.inf
ALWAYS = ["start=greedy", "start.greedy.least_entries=1"]


@pytest.mark.parametrize("jit", [False, True])
def test_each_row_takes_its_cheapest_steps_that_harm_no_row(jit):
    rows = [
        ([1, 1, 0, 0, 0], -INF, 1),
        # Per unit, x0 is cheapest. Then x1 would break the first row, so x2 takes two steps.
        ([4, 2, 2, 1, 0], 7, INF),
        # A continuous variable goes no further than it must.
        ([0, 0, 0, 1, 2], 1.5, 1.5),
    ]
    problem = Problem(
        [1, 1, 3, 2, 1], bounds=(0, [1, 1, 5, 5, 5]), constraints=rows, integrality=[1, 1, 1, 1, 0]
    )
    assert Driven(problem, ALWAYS, jit=jit).state.value.tolist() == [1, 0, 2, 0, 0.75]


def test_a_row_that_only_harm_could_repair_is_left_to_the_search():
    problem = Problem([1], bounds=(0, 1), constraints=[([1], -INF, 0), ([1], 1, INF)])
    assert Driven(problem, ALWAYS).point == [0]


def test_the_preset_leaves_smaller_models_at_the_papers_start():
    problem = Problem([1, 2], bounds=(0, 1), constraints=([1, 1], 1, INF))
    result = lsframework.solve(problem, ["preset=best", "presolve=none"], max_steps=1, jit=False)
    assert not result.plugins["greedy"]["took_part"]


def test_a_big_coefficient_still_gets_a_whole_step():
    assert Driven(Problem([1], bounds=(0, 1), constraints=([1e7], 1, INF)), ALWAYS).point == [1]
