import numpy as np
from brute_force import EVERY_VALUE, minimizers, within_bounds
from hypothesis import given, settings
from paper import Paper, Program
from programs import situations
from searches import Driven


@settings(max_examples=100)
@given(situations([], n_rows=0))
def test_against_brute_force(situation):
    program, point = situation
    paper, driven = Paper(program), Driven(program, start=point)
    for variable in range(3):
        W = paper.f.get((variable, variable), 0)
        reach = np.abs(EVERY_VALUE - point[variable]) <= (np.inf if W > 0 else int(W == 0))
        best = minimizers(paper, point, variable, reach & within_bounds(paper, variable))
        moves = driven.offered("free", "moves_for_variable", [variable])
        assert moves in ([[((variable, value),)] for value in best] or [[]])
    assert driven.listed("free") == driven.slotted("free")


def test_a_variable_in_a_row_is_not_free():
    program = Program([(0, 9)] * 2, {(0,): -1, (1,): -1}, [({(0,): 1}, 0, 5)])
    assert Driven(program).listed("free") == [((1, 1),)]
