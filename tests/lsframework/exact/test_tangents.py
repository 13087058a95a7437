import numpy as np
import pytest

from lsframework.exact.subproblems import task_of
from lsframework.exact.tangents import Tangents
from lsframework.generators import integer_qcqp


@pytest.mark.parametrize("seed", range(3))
def test_tangents_are_right_to_the_first_order(seed):
    task, random = task_of(integer_qcqp(8, seed=seed)), np.random.default_rng(seed)
    tangents, point = Tangents(task), random.uniform(-30, 30, 8)
    linear = Tangents(tangents.at(point, np.full(8, 1.0), np.ones(len(tangents.soft))))
    slack, moved = np.zeros(2 * len(tangents.soft)), point + 1e-4 * random.normal(size=8)
    (before, _), (after, violation) = tangents.evaluate(point), tangents.evaluate(moved)
    (start, _), (end, estimate) = (linear.evaluate(np.r_[x, slack]) for x in (point, moved))
    assert violation.max() > 0.1
    assert estimate == pytest.approx(violation, abs=1e-5)
    assert end - start == pytest.approx(after - before, abs=1e-5)
