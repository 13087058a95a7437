"""Continuous variables under the presets: the adaptive rules, the pump, and honest proofs."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import structured_models as models
from scipy import optimize
from searches import Driven

import lsframework
from lsframework import Model, Problem
from lsframework.exact.subproblems import task_of
from lsframework.exact.worker.highs import LinearSolver
from lsframework_strategies.linearization.alternation import FAR, Alternation
from lsframework_strategies.linearization.curvature import with_curvature
from lsframework_strategies.linearization.pump import Pump
from lsframework_strategies.linearization.restarts import Restarts

ALONE = models.only("linearization")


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


def returning(value):
    """Stands for a solver's task that ends without a pause."""
    yield from ()
    return value


@pytest.mark.parametrize("minimum", [-0.9, -0.4, 0.0, 0.1, 0.25, 0.5, 0.65])
def test_curvature_stops_a_step_near_the_minimum(minimum):
    """Without the square of x² − 2 · minimum · x, the step would go to a bound."""
    task = task_of(Problem([-2 * minimum], bounds=(-1, 1), integrality=False))
    bent = with_curvature(task, np.zeros(1), np.ones(1), np.ones(1))
    # No piece of the square is wider than 0.6 here, and the step ends at the better end of one.
    assert LinearSolver().solve(bent, 1e9).col_value[0] == pytest.approx(minimum, abs=0.3)


def test_a_rows_weight_triples_while_it_is_violated_and_else_fades():
    problem = Problem([1, 1], bounds=(0, 9), constraints=(np.eye(2), -np.inf, 5), integrality=False)
    halves = Alternation(Driven(problem).state, 1e6)
    assert [halves.judge(np.array([7.0, 1.0])) for _ in range(2)] == [math.inf] * 2
    assert halves._weight.tolist() == [9, 1]
    assert halves.judge(np.array([2.0, 1.0])) == 3
    assert halves._weight == pytest.approx([8.1, 1])
    for _ in range(9):
        halves.judge(np.array([7.0, 1.0]))
    assert halves._weight.tolist() == [1e4, 1]


def test_a_round_of_the_pump_costs_at_most_one_failure(monkeypatch):
    state = Driven(Problem([1, 1], bounds=(0, 9), integrality=[1, 0])).state
    halves = Alternation(state, 1e6)

    def fail(*arguments):
        halves.solver._process.failures += 1
        return returning((None, False))

    monkeypatch.setattr(halves, "choose_integers", fail)
    list(Pump(state, halves).next_point(state))
    assert halves.solver.failures == 1


def test_the_pump_fades_the_objective_and_pulls_towards_the_fractional_point():
    state, calls = Driven(Problem([1, 1], bounds=(0, [1, 9]))).state, []
    guesses = iter([np.array([0.0, 5.0]), np.array([0.0, 5.0]), None, None, None])

    def choose_integers(state, center, is_free, reach, *costs):
        calls.append((reach, *costs))
        return returning((next(guesses), False))

    halves = SimpleNamespace(
        work=100.0,
        solver=SimpleNamespace(failures=0),
        random=np.random.default_rng(0),
        choose_integers=choose_integers,
        noise=lambda state, spread: 1.0,
        shaken=lambda state, point, reach: point,
        completed=lambda state, point, reach: returning(point),
        relaxed=lambda state, point, cost: returning(np.array([0.25, 4.5])),
    )
    pump = Pump(state, halves)
    for _ in range(3):
        assert halves.work == 100
        list(pump.next_point(state))
    assert [call[-1] for call in calls] == ["dive"] * 3 + ["propagate", "default"]
    reach, objective_weight, pull, row_weight, _ = zip(*calls[:3])
    assert reach[0] == FAR > max(reach[1:])
    assert row_weight == (0, 1, 1)
    assert [weight[0] for weight in objective_weight] == pytest.approx([1, 0.1, 0.01])
    # In each round the rows push the binary up and the other integer down.
    assert np.array(pull).tolist() == [[0, 0], [0.5 - 1, 1], [0.5 - 2, 2]]
    assert halves.work == 150


def test_the_noise_on_the_costs_rises_until_new_integers_come(monkeypatch):
    problem = Problem([1, 1], bounds=(0, 9), integrality=[1, 0])
    driven = Driven(problem, [*ALONE, "neighborhoods=none"])
    plugin, guesses, noise = driven.plugins["linearization"], [None, None, np.ones(2)], []
    plugin.trials = 1
    monkeypatch.setattr(plugin.halves, "completed", lambda state, point, reach: returning(point))
    for guess in guesses:
        monkeypatch.setattr(
            plugin.halves, "choose_integers", lambda *_, x=guess: returning((x, True))
        )
        list(plugin.neighbor(driven.state))
        noise.append(plugin.noise)
    assert noise == pytest.approx([0.026, 0.0338, 0.03042])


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


def test_a_centre_is_left_after_its_patience_and_half_again_its_time_to_the_last_gain():
    state = SimpleNamespace(best_objective=10.0, best_value=np.zeros(1))
    center, trials = Restarts(state, patience=3), []
    for objective in [11, 11, 11, 11, 11, math.inf, 14, 15, 15, 15, 15, 12]:
        center.end_trial(np.array([objective]), objective)
        trials.append((center.objective, *center.point))
    # The incumbent counts as a gain of trial 1, and the restart makes its last gain in trial 2.
    assert trials == [(10, 0)] * 4 + [(math.inf, 0)] * 2 + [(14, 14)] * 4 + [(10, 0)] * 2


def test_a_better_incumbent_ends_a_restart():
    state = SimpleNamespace(best_objective=10.0, best_value=np.zeros(1))
    center = Restarts(state, patience=1)
    for _ in range(3):
        center.end_trial(np.ones(1), math.inf)
    assert center.is_away
    state.best_objective = 9.0
    assert not center.is_away and center.objective == 9


@pytest.mark.parametrize("patience", [0, 1])
def test_a_restart_hands_its_solutions_to_the_pool(patience):
    driven = Driven(plants(), [*ALONE, f"strategies.linearization.patience={patience}"])
    handed = []
    driven.state.add_to_pool = handed.append
    while driven.plugins["linearization"].trials < 25:
        driven.run(1)
    assert bool(handed) == bool(patience)
