"""Propagation with learning: a nogood that cut off too much would lose an optimum here."""

import pytest
import structured_models as models
from scipy.optimize import linprog
from searches import Driven

import lsframework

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
