import math

import numpy as np
import pytest
from brute_force import EVERY_VALUE, holds
from hypothesis import given, settings
from hypothesis import strategies as st
from paper import Paper, Program
from programs import RELATIONS, situations
from searches import Driven


def thresholds(constraint, point, variable):
    """The values that satisfy the row, next to one that does not."""
    satisfied = holds(constraint, point, variable)
    is_edge = np.r_[False, ~satisfied[:-1]] | np.r_[~satisfied[1:], False]
    return EVERY_VALUE[satisfied & (is_edge | constraint.is_equality)].tolist()


@pytest.mark.parametrize("relation", RELATIONS)
@settings(max_examples=70)
@given(data=st.data())
def test_against_brute_force(relation, data):
    shifts = {"<=": (-1, -2.5, -4, -12), ">=": (1, 2.5, 4, 12)}.get(relation, (1, -1, 4, -3, 0.5))
    program, point = data.draw(situations([relation], slacks=(0,), shifts=shifts))
    paper, driven = Paper(program), Driven(program, start=point)
    (row,) = paper.violated(point)
    constraint = paper.constraints[row]
    expected = [
        ((variable, value),)
        for variable in range(3)
        for value in {paper.clamp(variable, v) for v in thresholds(constraint, point, variable)}
        if value != point[variable]
    ]
    assert driven.listed("sat") == driven.slotted("sat") == sorted(expected)


@pytest.mark.parametrize(
    ("row", "low", "high", "values"),
    [
        pytest.param({(0,): 2}, -math.inf, -3, [-2], id="floor if H > 0"),
        pytest.param({(0,): -2}, -math.inf, -3, [2], id="ceiling if H < 0"),
        pytest.param({(0, 0): 1, (0,): -5}, -math.inf, -6.1, [], id="no integer between roots"),
        pytest.param({(0, 0): 1, (0,): -6}, -math.inf, -9, [3], id="double root"),
        pytest.param({(0, 0): 1}, 5, math.inf, [-3, 3], id="A < 0"),
        pytest.param({(0,): 0.1}, 0.3, 0.3, [3], id="rounding of an equality"),
        pytest.param({(0,): 0.1}, 0.7000009, math.inf, [7], id="within the tolerance"),
        pytest.param({(0,): 0.1}, 0.7000011, math.inf, [8], id="past the tolerance"),
        pytest.param({(0,): 1}, 50, 50, [9], id="stopped at the bound"),
        pytest.param({(0,): 2}, 51, 51, [], id="an equality is checked before the bound"),
    ],
)
def test_errata_and_edges(row, low, high, values):
    driven = Driven(Program([(-9, 9)], {(0,): 1}, [(row, low, high)]))
    assert driven.listed("sat") == [((0, value),) for value in values]
