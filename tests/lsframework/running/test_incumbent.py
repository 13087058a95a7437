"""Drift and huge numbers may neither yield a false solution nor stall the search."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from paper import Paper, Program, evaluate
from programs import brute_force_optimum, to_problem

from lsframework import Problem, solve
from lsframework.generators import max_cut
from lsframework.plugin import Strategy, hookimpl

FREE = (-math.inf, math.inf)


def exact(program):
    def fractions(polynomial):
        return {term: Fraction(coefficient) for term, coefficient in polynomial.items()}

    rows = [
        (fractions(row), *(side if math.isinf(side) else Fraction(side) for side in sides))
        for row, *sides in program.rows
    ]
    return Program(program.bounds, fractions(program.objective), rows, program.sense)


def checked_result(program, **settings):
    """The result, after checking each reported solution in exact arithmetic."""
    truth = exact(program)

    def check(solution):
        point = list(solution.values.values())
        assert not Paper(truth).violated(point)
        assert solution.objective == pytest.approx(float(evaluate(truth.objective, point)), 1e-9)

    return solve(to_problem(program), callback=check, **{"max_steps": 20_000} | settings)


def drifting_program(seed, huge):
    """Two huge terms that cancel, and swallow the small ones whenever they do not."""
    generator = random.Random(seed)

    def small():
        return {(variable,): generator.randint(1, 30) / 10 for variable in range(8)}

    objective = small() | {(0, 0): -huge * (seed % 2), (0, 1): huge * (seed % 2), (2, 3): -1.7}
    del objective[0,]
    row = small() | {(0,): huge, (1,): -huge}
    rows = [(row, -math.inf, 4.05), ({(0,): 1, (1,): -1}, 0, 0)]
    return Program([(0, 1)] * 8, objective, rows, "max")


@pytest.mark.parametrize("huge", [1e12, 1e15])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_found_despite_drift(seed, huge):
    program = drifting_program(seed, huge)
    result = checked_result(program, threads=1 + seed // 3)
    assert result.objective == pytest.approx(float(brute_force_optimum(exact(program))))


@pytest.mark.parametrize("seed", [5, 19])
def test_terms_beyond_a_floats_digits_yield_no_false_solution(seed):
    assert checked_result(drifting_program(seed, 1e18)).status == "feasible"


def test_a_false_solution_of_a_model_without_an_objective():
    small = {(variable,): 1 for variable in range(2, 5)}
    rows = [(small | {(0,): 1e17, (1,): -1e17}, 1, 1), (small | {(0,): 1, (1,): 1}, 4, math.inf)]
    result = checked_result(Program([(0, 1)] * 5, {}, rows))
    assert result.status == "no_solution"
    assert result.violated_rows


def test_a_feasible_start_that_floats_misjudge_is_kept():
    # This solves Pell's equation, but its squares need more than 53 bits.
    start = [768398401, 543339720]
    program = Program([(0, 10**9)] * 2, {(0,): -1}, [({(0, 0): 1, (1, 1): -2}, 1, 1)])
    assert checked_result(program, initial=start, max_steps=100).x.tolist() == start


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ({(0, 1): -5e99, (0, 0): 1e90, (1, 1): 1e90, (0,): 3e95}, []),
        ({(0,): -1, (1,): -1}, [({(v,): 1, (1 - v, 1 - v): -3}, -math.inf, 1) for v in (0, 1)]),
        ({(0,): -1}, [({(0,): 2.0**300, (1,): -(2.0**-100)}, 0, 0)]),
    ],
    ids=["free", "exp", "inc"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_unbounded_values_stop_at_two_to_the_53(objective, rows, jit):
    result = checked_result(Program([FREE] * 2, objective, rows), max_steps=300, jit=jit)
    assert result.status == "feasible"
    assert math.isfinite(result.objective)
    assert abs(result.x).max() <= 2**53


def test_repairs_that_diverge_stay_finite():
    rows = [({(v,): 1, (1 - v, 1 - v): -3}, 1, math.inf) for v in (0, 1)]
    result = checked_result(Program([FREE] * 2, {(0, 1): 1}, rows))
    assert (result.status, result.violated_rows) == ("no_solution", {"c0": 1, "c1": 1})


class Climber(Strategy):
    @hookimpl
    def optimize(self, state):
        return state.propose(0, state.value[0] + 1)


@pytest.mark.parametrize("size", [1, 200_000])
def test_a_run_of_improving_steps_is_checked_seldom(size):
    problem = Problem(np.ones(size), bounds=(0, 10**6), sense="max")
    result = solve(problem, plugins=[Climber], max_steps=3000, jit=size > 1, time_limit=None)
    assert result.objective == 3000
    assert len(result.history) < (300 if size == 1 else 30)


def test_a_first_descent_is_checked_at_doubling_efforts_unless_a_callback_follows_it():
    quiet, followed = (
        solve(max_cut(1000), max_steps=100, callback=callback)
        for callback in (None, lambda _: None)
    )
    efforts = np.array([each.effort for each in quiet.history[:-1]])
    assert len(efforts) > 3 and np.all(efforts[1:] >= 2 * efforts[:-1])
    assert len(followed.history) == 101 and followed.objective == quiet.objective
