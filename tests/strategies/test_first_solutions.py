"""The searches that run only until there is a solution."""

import numpy as np
import pytest
import structured_models as models
from searches import Driven

from lsframework import Problem
from lsframework.plugin import ExactSolver, Subproblem

INF = np.inf


def planted_equations(seed, is_mixed=False):
    """Each of 12 equations over 40 variables holds at a hidden point."""
    random = np.random.default_rng(seed)
    matrix = random.integers(1, 4, (12, 40)) * (random.random((12, 40)) < 0.15)
    is_integer = np.arange(40) >= 5 * is_mixed
    side = matrix @ np.where(is_integer, random.integers(0, 2, 40), random.random(40))
    rows = [(matrix, side, side)]
    return Problem(random.random(40), bounds=(0, 1), constraints=rows, integrality=is_integer)


def assert_solves_and_rests(driven):
    state = driven.state
    driven.run(20_000)
    assert state.problem.evaluate(state.best_value).feasible
    effort = state.effort
    driven.run(100)
    assert state.effort - effort < 100 * 100


def test_the_score_counts_rows_whatever_their_coefficients():
    rows = [
        ([1e6, 0], 5, INF),  # Raising x0 repairs this row,
        ([0.01, 0], -INF, 0),  # breaks this one,
        ([1, 1], 3, 3),  # brings this one nearer,
        ([-7, 1], 1, INF),  # and takes this one further away.
    ]
    driven = Driven(Problem([0, 0], bounds=(0, 3), constraints=rows), models.only("row_counting"))
    plugin = driven.plugins["row_counting"]
    plugin.weight[:] = 1000, 100, 10, 1
    assert plugin.score(driven.state, 0, 1.0) == 1000 - 100 + 10 / 2 - 1 / 2


def test_a_stalled_step_raises_the_weights_of_violated_rows_alone():
    rows = [([1], 1, INF), ([1], -INF, 0), ([1], -INF, 0.5), ([1], -INF, 5)]
    driven = Driven(Problem([0], bounds=(0, 9), constraints=rows), models.only("row_counting"))
    driven.run(1)
    weight = driven.plugins["row_counting"].weight
    assert weight[:3].min() > 1 and weight[3] == 1


@pytest.mark.parametrize("seed", range(3))
def test_counting_finds_a_solution_and_then_rests(seed):
    problem = planted_equations(seed)
    assert_solves_and_rests(Driven(problem, models.only("row_counting"), jit=True))


@pytest.mark.parametrize(
    ("n_clashes", "n_idle_rows", "millions"), [(5, 0, 5), (30, 0, 1), (30, 20_000, 5), (0, 1, 0)]
)
def test_counting_keeps_its_turn_while_it_is_close(n_clashes, n_idle_rows, millions):
    each = np.eye(n_clashes, 31)
    idle = np.eye(31)[[30] * n_idle_rows]
    rows = [(each, 1, INF), (each, -INF, 0), (idle, -INF, 1)]
    problem = Problem(np.zeros(31), bounds=(0, 1), constraints=rows)
    driven = Driven(problem, models.only("row_counting"), jit=True)
    # As if other strategies had spent this.
    driven.state.effort = 5_000_000
    for _ in range(10_000):
        driven.run(1)
        if driven.state.turn_limit == 0:
            break
    assert driven.plugins["row_counting"].spent // 1_000_000 == millions


@pytest.mark.parametrize("repairs", [0, 3])
def test_a_near_feasible_point_of_the_pool_is_completed(repairs):
    # Its integers are right, and its continuous variable is not.
    rows = [([3, 5, 1], 5.5, 5.5)]
    problem = Problem([1, 1, 1], bounds=(0, 1), constraints=rows, integrality=[1, 1, 0])
    overrides = [*models.only("linearization"), f"strategies.linearization.repairs={repairs}"]
    driven = Driven(problem, overrides)
    state, plugin = driven.state, driven.plugins["linearization"]

    def fruitless_round(state):
        yield
        return np.zeros(3)

    plugin.is_pumping, plugin.pump.next_point = True, fruitless_round
    state.add_to_pool(state.jump_to(np.array([0.0, 1, 0])))
    driven.run(20)
    assert state.best_objective == (1.5 if repairs else INF)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_each_way_to_search_ends_at_the_optimum_with_its_own_work(is_mixed):
    problem, works = planted_equations(1, is_mixed), set()
    for heuristics in "default", "dive", "propagate":
        state, solver = Driven(problem).state, ExactSolver()
        solver.search(state, Subproblem.whole(state), INF, heuristics=heuristics)
        answers = []
        while solver.is_busy:
            answers.append(solver.advance(state))
        best = problem.evaluate([each.point for each in answers if each.point is not None][-1])
        assert best.feasible and best.objective == pytest.approx(models.linear_optimum(problem))
        works.add(answers[-1].work)
    assert len(works) == 3
