import math

import pytest
from brute_force import holds, minimizers, within_bounds
from hypothesis import given, settings
from hypothesis import strategies as st
from paper import Paper, Program
from programs import situations
from searches import Driven


@pytest.mark.parametrize("relation", ["<=", ">=", "ranged"])
@settings(max_examples=100)
@given(data=st.data())
def test_against_brute_force(relation, data):
    program, point = data.draw(situations([relation]))
    paper, driven = Paper(program), Driven(program, start=point)
    for variable in range(3):
        domains = [
            holds(constraint, point, variable) & within_bounds(paper, variable)
            for constraint in paper.constraints
            if variable in constraint.variables
        ]
        expected = [best for D in domains if (best := minimizers(paper, point, variable, D))]
        values = [
            value for ((_, value),) in driven.offered("exp", "moves_for_variable", [variable])
        ]
        assert len(values) == len(expected)
        assert any(all(map(list.__contains__, expected, order)) for order in (values, values[::-1]))
    assert driven.listed("exp") == driven.slotted("exp")


@pytest.mark.parametrize(
    ("objective", "row", "high", "values"),
    [
        pytest.param({(0, 0): 1, (0,): -6.5}, {(0,): 1}, 9, [3], id="the floor can be better"),
        pytest.param({(0,): 1}, {(0,): 1}, 9, [], id="falls without limit"),
        pytest.param({(0, 0): 1, (0,): -8}, {(0, 1): 1}, 0, [4], id="H = 0"),
        pytest.param({(0, 0): 1, (0,): -8}, {(0, 0): -1}, 1, [4], id="no roots"),
        pytest.param({(0, 0): 1, (0,): -8}, {(0, 0): -1, (0,): 6}, 5, [5], id="across the gap"),
        pytest.param({(0, 0): -1, (0,): 2}, {(0, 0): 1, (0,): -8}, 0, [8], id="over the peak"),
    ],
)
def test_cases_that_the_printed_table_misses(objective, row, high, values):
    program = Program([(-math.inf, math.inf), (0, 1)], objective, [(row, -math.inf, high)])
    assert Driven(program).listed("exp") == [((0, value),) for value in values]


@pytest.mark.parametrize("sides", [(0, 0), (1, 5)])
def test_an_equality_or_a_violated_side_gives_no_move(sides):
    program = Program([(-9, 0)], {(0,): 1}, [({(0,): -1}, *sides)])
    assert Driven(program).listed("exp") == ([] if sides == (0, 0) else [((0, -5),)])
