"""Propagation with learning: a nogood that cut off too much would lose an optimum here."""

import pytest
import structured_models as models
from scipy.optimize import linprog
from searches import Driven

import lsframework
from lsframework_strategies.propagation.learning_search import GOING, restart_interval

WHOLE = [*models.only("propagation"), "neighborhoods=none"]


@pytest.mark.parametrize("overrides", [WHOLE, models.only("propagation")])
def test_it_finds_the_optimum_of_small_models(overrides):
    for seed in range(40):
        problem = models.linear_model(seed, 16, 9)
        result = lsframework.solve(problem, overrides, max_steps=3000)
        assert result.objective == pytest.approx(models.linear_optimum(problem)), seed


@pytest.mark.parametrize("seed", range(3))
def test_circles_of_precedences_end_at_once_however_long_the_horizon(seed):
    result = lsframework.solve(models.job_shop(4, seed), WHOLE, max_steps=3000)
    assert result.objective == models.linear_optimum(models.job_shop(4, seed, horizon=400))
    assert result.counters["propagation"]["conflicts"] > 0


def test_a_search_that_prunes_its_nogoods_still_ends_at_the_optimum():
    problem = models.knapsacks(24, 5)
    result = lsframework.solve(problem, WHOLE, max_steps=300_000)
    assert result.counters["propagation"]["conflicts"] > 4000
    assert result.objective == models.linear_optimum(problem)


def test_reduced_costs_cut_off_no_optimum_and_save_conflicts():
    problem = models.knapsacks(24, 2)
    rows, capacity = problem.row_linear.toarray(), problem.row_upper
    relaxed = linprog(-problem.objective_linear, rows, capacity, bounds=(0, 1))
    conflicts = []
    for has_relaxation in (False, True):
        driven = Driven(problem, WHOLE, jit=True)
        if has_relaxation:
            driven.state.relaxed_value[:] = relaxed.x
            driven.state.reduced_cost[:] = relaxed.lower.marginals + relaxed.upper.marginals
        driven.run(100_000)
        assert -driven.state.best_objective == models.linear_optimum(problem)
        conflicts.append(driven.plugins["propagation"].conflicts)
    assert conflicts[1] < conflicts[0] / 2


def test_it_gives_a_quadratic_objective_a_first_solution():
    result = lsframework.solve(models.assignment(6), models.only("propagation"), max_steps=100)
    assert result.status == "feasible"


def test_long_runs_between_restarts_are_rare():
    assert [restart_interval(k) for k in range(1, 9)] == [50, 70, 50, 100, 50, 70, 50, 141]
    assert restart_interval(1024) == 1600


def test_the_search_restarts_after_the_intervals_conflicts():
    driven = Driven(models.knapsacks(24, 2), WHOLE)
    search = driven.plugins["propagation"].search
    search.load(driven.state, driven.plugins["propagation"].movable, False)
    search.advance(driven.state)
    search.n_conflicts = 49
    search.advance(driven.state)
    assert search.trail.level == 2
    search.n_conflicts, search.n_restarts = 50, 3
    search.advance(driven.state)
    assert (search.trail.level, search.next_restart) == (0, 150)


def test_the_work_limit_rises_until_a_subproblem_improves():
    driven = Driven(models.knapsacks(9, 2), [*WHOLE, "strategies.propagation.first_work=1000"])
    plugin, state, limits = driven.plugins["propagation"], driven.state, []
    plugin.search.has_objective, plugin.work, state.best_objective = True, 1200.0, 0.0
    for gain in 0, 1, 1:
        plugin.objective_before = gain
        plugin.end_turn(state, GOING)
        limits.append(plugin.work)
    assert limits == pytest.approx([1212, 1090.8, 1000])
