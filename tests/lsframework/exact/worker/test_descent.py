import math

import numpy as np
import pytest

from lsframework import Model, Problem
from lsframework.exact.subproblems import task_of
from lsframework.exact.worker.descent import local_optimum, next_radius, repaired

LIMITS = {"work": 1e9, "cutoff": math.inf}


def disc():
    """The optimum is -5, at (3, 4) / 5."""
    model = Model()
    x, y = model.continuous("x", -2, 2), model.continuous("y", -2, 2)
    model.add(x * x + y * y <= 1)
    model.minimize(-3 * x - 4 * y)
    return model.to_problem()


def test_the_descent_reaches_an_optimum_that_is_no_vertex():
    settings = {"start": np.array([-2.0, 2.0]), "reach": 0.3, "accuracy": 1e-8}
    point, _ = local_optimum(task_of(disc()) | LIMITS | settings)
    assert point == pytest.approx([0.6, 0.8], abs=1e-3)
    assert disc().evaluate(point).feasible


def test_a_point_that_holds_only_relatively_is_repaired():
    problem = Problem(
        [1, 1], bounds=(0, 9), constraints=([[1e4, 3e4]], 7e4, 7e4), integrality=[1, 0]
    )
    point = np.array([1 + 1e-7, 2 - 1e-6])
    assert repaired(task_of(problem) | LIMITS, point)[0] == pytest.approx([1, 2], abs=1e-11)


@pytest.mark.parametrize(
    ("is_violating", "n_steps", "is_overtime", "expected"),
    [
        (False, 40, False, [5, 13, 10, 10]),
        (True, 40, False, [5, 23, 10, 10]),
        (False, 41, False, [4, 10.4, 8, 8]),
        (False, 41, True, [1.5, 3.9, 3, 3]),
    ],
)
def test_a_radius_follows_its_variables_steps(is_violating, n_steps, is_overtime, expected):
    # The variables turn round, take a full step, take a short one, and move for the first time.
    step, course = np.array([-1.0, -10, 9, 10]), np.array([1.0, -1, 1, 0])
    radius = next_radius(np.full(4, 10.0), step, course, is_violating, n_steps, is_overtime)
    assert radius == pytest.approx(expected)
