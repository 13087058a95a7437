import numpy as np
import pytest
from searches import Driven

from lsframework import Problem


@pytest.mark.parametrize(
    ("start", "value", "score"),
    [
        (2, 3, 2 * 3),
        (2, 6, 2 * 12 - 5 * 4),
        (6, 5, -2 * 3 + 5 * 2),
        (6, 0, -2 * 18 + 5 * 4 - 7 * 1),
    ],
)
def test_the_score_is_the_fall_of_the_objective_and_the_weighted_violations(start, value, score):
    """Minimise −3x with 2x ≤ 8 and −x ≤ −1."""
    problem = Problem([-3], bounds=(0, 9), constraints=([[2], [-1]], -np.inf, [8, -1]))
    state = Driven(problem, ["scorers=penalized"], start=[start]).state
    state.objective_weight, state.weight[:] = 2.0, [5, 7]
    assert state.score(state.propose(0, value)) == score
