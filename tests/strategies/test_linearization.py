"""Continuous variables under the presets: tangents, the descent, the pump, and honest proofs."""

import math

import numpy as np
import pytest
import structured_models as models
from scipy import optimize
from searches import Driven

import lsframework
from lsframework import Model, Problem
from lsframework.exact.subproblems import Subproblems
from lsframework.exact.tangents import Tangents
from lsframework.exact.worker.descent import local_optimum, repaired
from lsframework.exact.worker.highs import LinearSolver
from lsframework.generators import integer_qcqp
from lsframework_strategies.linearization.curvature import with_curvature

ALONE = models.only("linearization")


def task_of(problem):
    state = Driven(problem).state
    return Subproblems(state).whole(state) | {"work": 1e9, "cutoff": math.inf}


def disc():
    """The optimum is -5, at (3, 4) / 5."""
    model = Model()
    x, y = model.continuous("x", -2, 2), model.continuous("y", -2, 2)
    model.add(x * x + y * y <= 1)
    model.minimize(-3 * x - 4 * y)
    return model.to_problem()


def plants():
    """Two of four plants share a demand of 7, and a mixing rule ties the first to a quality."""
    model = Model()
    is_open = [model.binary(f"open{i}") for i in range(4)]
    output = [model.continuous(f"output{i}", 0, 10) for i in range(4)]
    quality = model.continuous("quality", 0.1, 3)
    for switch, amount in zip(is_open, output):
        model.add(amount <= 10 * switch)
    model.add(sum(is_open) <= 2)
    model.add(sum(output) == 7)
    model.add(quality * output[0] + quality * output[3] == 2.5)
    model.minimize(sum((i + 1) * amount * amount for i, amount in enumerate(output)))
    return model.to_problem()


def mixed_linear(seed):
    random = np.random.default_rng(seed)
    matrix, is_integer = random.integers(-5, 9, (6, 12)), np.arange(12) < 7
    upper = matrix @ np.where(is_integer, random.integers(0, 3, 12), random.random(12)) + 0.37
    lower = np.where(np.arange(6) < 2, upper - 0.37, -np.inf)
    upper[:2] = lower[:2]
    cost, bounds = random.normal(size=12), (0, np.where(is_integer, 3, 0.9999))
    exact = optimize.milp(
        cost, integrality=is_integer, bounds=bounds, constraints=(matrix, lower, upper)
    )
    return Problem(
        cost, bounds=bounds, constraints=(matrix, lower, upper), integrality=is_integer
    ), exact.fun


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


def test_curvature_stops_a_step_near_the_minimum():
    task = task_of(Problem([-1.0], bounds=(-9, 9), integrality=False))
    bent = with_curvature(task, np.zeros(1), np.ones(1), np.ones(1))
    assert LinearSolver().solve(bent, 1e9).col_value[0] == pytest.approx(0.4)


def test_the_descent_reaches_an_optimum_that_is_no_vertex():
    settings = {"start": np.array([-2.0, 2.0]), "reach": 0.3, "accuracy": 1e-8}
    point, _ = local_optimum(task_of(disc()) | settings)
    assert point == pytest.approx([0.6, 0.8], abs=1e-3)
    assert disc().evaluate(point).feasible


def test_a_point_that_holds_only_relatively_is_repaired():
    problem = Problem(
        [1, 1], bounds=(0, 9), constraints=([[1e4, 3e4]], 7e4, 7e4), integrality=[1, 0]
    )
    point = np.array([1 + 1e-7, 2 - 1e-6])
    assert repaired(task_of(problem), point)[0] == pytest.approx([1, 2], abs=1e-11)


def test_it_finds_a_first_solution_and_then_the_best_integers():
    result = lsframework.solve(plants(), ALONE, max_steps=80, target=98 / 3 + 1e-4)
    assert result.objective == pytest.approx(98 / 3, abs=1e-4)
    assert result.counters["linearization"]["improved"] > 0


def test_a_seed_repeats():
    first, second = (lsframework.solve(plants(), ALONE, max_steps=12) for _ in range(2))
    assert np.array_equal(first.x, second.x)


@pytest.mark.parametrize("seed", range(6))
def test_a_proof_holds_for_continuous_variables(seed):
    problem, optimum = mixed_linear(seed)
    overrides = [*models.only("large_neighborhoods"), "strategies.large_neighborhoods.delay=0"]
    result = lsframework.solve(problem, overrides)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-5))


@pytest.mark.parametrize("strategy", ["row_weighting", "propagation", "metropolis"])
def test_each_local_search_gives_continuous_variables_fractions(strategy):
    rows = ([[1, 1, 0], [0, 1, -4]], [2.5, -np.inf], [np.inf, 0.25])
    problem = Problem(
        [3, 1, 2], bounds=([0, 0.25, 0], [1, 9, 1]), constraints=rows, integrality=[1, 0, 1]
    )
    result = lsframework.solve(problem, models.only(strategy), max_steps=20_000)
    assert 4.5 - 1e-5 <= result.objective <= 5.25


@pytest.mark.parametrize("preset", ["best", "local"])
def test_an_unbounded_model_ends_with_a_checked_solution(preset):
    problem = Problem(
        [-1, -1], bounds=(0, np.inf), constraints=([[1, -2]], 0.5, 0.5), integrality=[0, 1]
    )
    result = lsframework.solve(problem, [f"preset={preset}"], time_limit=1)
    assert result.status == "feasible"
    assert math.isfinite(result.objective)
    assert problem.evaluate(result.x).feasible
