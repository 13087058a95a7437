import itertools

from brute_force import EVERY_VALUE, holds, sweep, within_bounds
from hypothesis import given, settings
from paper import Paper, Program, after, evaluate
from programs import situations
from searches import Driven


def brute_force_moves(paper, point):
    (constraint,), now = paper.constraints, evaluate(paper.f, point)
    for variable, partner in itertools.permutations(constraint.variables, 2):
        steps = [[(variable, paper.clamp(variable, point[variable] + side))] for side in (1, -1)]
        step = min(steps, key=lambda move: evaluate(paper.f, after(point, move)))
        stepped = after(point, step)
        is_root = holds(constraint, stepped, partner)
        # A partner that has dropped out of the row solves nothing.
        if evaluate(paper.f, stepped) < now and not is_root.all():
            is_move = is_root & within_bounds(paper, partner)
            for root in EVERY_VALUE[is_move & (sweep(paper.f, stepped, partner) < now)].tolist():
                yield (*step, *[(partner, root)] * (root != point[partner]))


@settings(max_examples=300)
@given(situations(["="]))
def test_against_brute_force(situation):
    program, point = situation
    driven = Driven(program, start=point)
    expected = sorted(brute_force_moves(Paper(program), point))
    assert driven.listed("inc") == driven.slotted("inc") == expected


def test_the_partners_own_terms_count():
    def moves(partner_cost):
        program = Program([(0, 1)] * 2, {(0,): 2, (1,): partner_cost}, [({(0,): 1, (1,): 1}, 1, 1)])
        return Driven(program, start=[1, 0]).listed("inc")

    assert moves(1) == [((0, 0), (1, 1))]
    assert moves(2) == moves(3) == []


def test_a_quadratic_equality_gives_both_roots():
    program = Program([(-9, 9)] * 2, {(0,): -1}, [({(0,): -4, (1, 1): 1}, 0, 0)])
    assert Driven(program).listed("inc") == [((0, 1), (1, -2)), ((0, 1), (1, 2))]


def test_a_violated_equality_gives_no_move():
    driven = Driven(Program([(0, 9)] * 2, {(0,): -1}, [({(0,): 1, (1,): 1}, 4, 4)]))
    assert driven.listed("inc") == driven.slotted("inc") == []
