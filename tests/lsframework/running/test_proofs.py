"""`optimal` and `infeasible` are said only when true, and at once when nothing is left to do."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from paper import Paper, Program, evaluate
from programs import RELATIONS, brute_force_optimum, situations, to_problem

from lsframework import Problem, solve
from lsframework.running.proofs import ObjectiveFloor, impossible_row
from lsframework.search.structure import Structure

BINARY = (0, 1)


def test_claims_against_brute_force():
    claims = Counter()

    @settings(max_examples=250)
    @given(situations(RELATIONS, shifts=(0, 3, -3, 20, -20), finite=True))
    def check(situation):
        program, point = situation
        optimum, structure = brute_force_optimum(program), Structure(to_problem(program))
        if impossible_row(structure):
            claims["infeasible"] += 1
            assert optimum is None
        floor = ObjectiveFloor(structure)
        for x in (point, *zip(*program.bounds)):
            if floor.is_reached_by(np.array(x, float)) and not Paper(program).violated(x):
                claims["optimal"] += 1
                assert evaluate(program.objective, x) == optimum

    check()
    assert min(claims["infeasible"], claims["optimal"]) > 10


@pytest.mark.parametrize(
    ("program", "objective"),
    [
        pytest.param(Program([BINARY] * 2, {(): 3}, [({(0,): 1}, 1, 1)]), 3, id="no objective"),
        pytest.param(Program([(2, 2)] * 2, {(0, 1): 1.5}), 6, id="all fixed"),
        pytest.param(Program([(2**60, 2**60), BINARY], {(0,): 1}), 2**60, id="fixed and huge"),
        pytest.param(Program([(-9, 9)], {(0, 0): -1, (0,): 6}, [], "max"), 9, id="separable"),
        pytest.param(Program([(2, 1)], {(0,): 1}), None, id="crossed bounds"),
        pytest.param(Program([(0.2, 0.8)], {(0,): 1}), None, id="no integer in the bounds"),
        pytest.param(Program([BINARY], {}, [({(0,): 1}, 1, 0)]), None, id="crossed sides"),
        pytest.param(Program([BINARY], {}, [({}, 1, 2)]), None, id="empty row"),
        pytest.param(Program([(1, 1)], {}, [({(0,): 1}, 0, 0)]), None, id="fixed and violated"),
    ],
)
def test_a_degenerate_model_ends_at_once(program, objective):
    result = solve(to_problem(program), max_steps=1000)
    assert (result.stop_reason, result.objective) == ("proved", objective)
    assert result.status == ("infeasible" if objective is None else "optimal")
    assert bool(result.proof) == (objective is None)
    assert result.steps <= 1


def test_a_model_without_variables():
    result = solve(Problem([], constant=3))
    assert (result.status, result.objective, result.values) == ("optimal", 3, {})


@pytest.mark.parametrize(
    "program",
    [
        pytest.param(Program([BINARY] * 2, {(0,): 1e17, (1,): -1}), id="a small term is slack"),
        pytest.param(Program([(0, math.inf)], {(0,): -1}), id="unbounded"),
        pytest.param(Program([BINARY], {(0,): -1, (): 1e18}), id="a huge constant"),
    ],
)
def test_a_start_that_is_not_optimal_is_not_called_so(program):
    assert solve(to_problem(program), max_steps=0).status == "feasible"


def test_a_row_within_the_tolerance_is_not_impossible():
    program = Program([BINARY], {(0,): 1}, [({(0,): 1}, 1 + 9e-7, math.inf)])
    assert solve(to_problem(program), max_steps=10).objective == 1
