import numpy as np
import structured_models as models
from searches import Driven

from lsframework import Problem, QuadraticConstraint


def test_enumeration_visits_every_point_once():
    row = QuadraticConstraint(np.eye(4), ub=50)
    problem = Problem([1, -2, 3, 1], bounds=([-1, 0, 2, 5], [1, 3, 2, 6]), constraints=row)
    driven = Driven(problem, models.only("spin_replicas", "enumeration"))
    visited = set()
    for _ in range(3 * 4 * 2):
        driven.run(1)
        visited.add(tuple(driven.point))
    assert len(visited) == 3 * 4 * 2
