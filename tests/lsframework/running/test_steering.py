"""The bound and the gap, the reasons to stop, partial starts and several solutions."""

import json
import threading

import convex_models
import numpy as np
import pytest
import structured_models as models

import lsframework
from lsframework import Problem, solve
from lsframework.exact.cones import cones_of
from lsframework.exact.subproblems import task_of
from lsframework.exact.worker.relaxation import dual_bound
from lsframework.generators import quadratic_knapsack
from lsframework.plugin import NO_MOVE, Strategy, changed, hookimpl, plain_python

RELAXING = [*models.only("relaxation", "metropolis"), "strategies.relaxation.delay=0"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("strategy", ["relaxation", "branch_and_cut"])
def test_no_solution_beats_the_bound(seed, strategy):
    problem = models.knapsacks(25, 3)
    random = np.random.default_rng(seed)
    costs = problem.objective_linear * random.choice([1, 1, -1], 25) * 10.0 ** (seed - 4)
    problem = changed(
        problem,
        objective_linear=costs,
        objective_constant=7,
        is_integer=np.arange(25) >= seed % 2 + (strategy != "relaxation"),
    )
    overrides = [*models.only(strategy, "metropolis"), f"strategies.{strategy}.delay=0"]
    result, optimum = solve(problem, overrides, max_effort=2e7), models.linear_optimum(problem)
    assert result.objective <= optimum + 1e-9 * abs(optimum)
    assert optimum - 1e-9 * abs(optimum) <= result.bound <= optimum + 0.2 * abs(optimum - 7)
    assert result.gap == abs(result.bound - result.objective) / abs(result.objective)


def test_any_duals_give_a_true_bound():
    task = task_of(Problem([1, 2], bounds=(0, [3, np.inf]), constraints=([1, 1], 4, np.inf)))
    bounds = [dual_bound(task, np.array([dual])) for dual in (-1.0, 1.0, 2.0, 2.1)]
    assert bounds == pytest.approx([0, 4, 5, -np.inf])


def test_max_gap_ends_the_run(capsys, tmp_path):
    plot = tmp_path / "plot.svg"
    result = solve(models.knapsacks(200, 5), RELAXING, max_gap=0.2, verbose=True, plot=str(plot))
    assert (result.stop_reason, result.status) == ("max_gap", "feasible")
    assert 0 < result.gap <= 0.2
    assert json.loads(json.dumps(result.to_dict()))["gap"] == result.gap
    assert f"bound      {result.bound:.12g}, gap" in capsys.readouterr().out
    assert f"bound {result.bound:.12g}" in plot.read_text()


def test_the_default_knows_no_bound_and_says_so():
    with pytest.warns(UserWarning, match="max_gap has had no effect.*preset=best"):
        result = solve(quadratic_knapsack(30), max_gap=0.5, max_steps=100)
    assert (result.bound, result.gap) == (None, None)


@pytest.mark.parametrize("form", convex_models.FORMS[:2])
def test_a_convex_relaxation_gives_a_bound(form):
    problem, optimum = convex_models.generators(form, count=8)
    result = solve(problem, RELAXING, max_effort=2e7)
    assert 0.9 * optimum < result.bound <= optimum * (1 + 1e-9)


def test_a_small_convex_program_ends_as_optimal():
    factor = np.random.default_rng(0).normal(size=(12, 10))
    problem = Problem(
        np.arange(10.0),
        Q=factor.T @ factor,
        integrality=0,
        bounds=(-np.inf, np.inf),
        constraints=(np.ones(10), 1, 1),
    )
    result = solve(
        problem,
        ["preset=best", "strategies.large_neighborhoods=off", "strategies.relaxation=on"],
        max_effort=1e9,
    )
    assert (result.status, result.gap) == ("optimal", 0)
    assert result.proof.startswith("Clarabel")


@pytest.mark.parametrize(("lower", "is_certain"), [(0, True), (-3, False)])
def test_a_guessed_branch_gives_no_bound(lower, is_certain):
    row = lsframework.QuadraticConstraint([[0, 1], [1, 0]], lb=2)
    problem = Problem([1, 1], integrality=0, bounds=(lower, 3), constraints=row)
    assert cones_of(task_of(problem)).is_certain == is_certain


def test_an_almost_convex_objective_gives_no_bound():
    problem = Problem([1, 1], Q=[[1, 1 + 1e-8], [1 + 1e-8, 1]], integrality=0, bounds=(-9, 9))
    assert not cones_of(task_of(problem)).is_certain


class Prover(Strategy):
    beside = True
    bound: float = 0.0

    @hookimpl
    @plain_python
    def optimize(self, state) -> int:
        state.pass_turn()
        state.prove("Mine", self.bound)
        return NO_MOVE


@pytest.mark.parametrize(("bound", "expected"), [(-100.0, -100), (50.0, None)])
def test_a_bound_that_a_solution_contradicts_is_dropped(bound, expected):
    problem = Problem([1, 1], bounds=(0, 9), constraints=([1, 2], 3, np.inf))
    result = solve(
        problem, plugins=[Prover(bound=bound)], max_effort=3e5, jit=False, initial=[3, 0]
    )
    assert (result.status, result.bound) == ("feasible", expected)


def test_a_stall_ends_the_run_with_or_without_a_solution():
    parity = Problem([0, 0], bounds=(0, 9), constraints=([2, 4], 7, 7))
    for problem, status in ((quadratic_knapsack(20), "feasible"), (parity, "no_solution")):
        result = solve(problem, stall_limit=0.1, time_limit=None)
        assert (result.stop_reason, result.status) == ("stall_limit", status)
        assert result.search_seconds >= (result.seconds_to_best or 0) + 0.1


def test_an_event_ends_the_run_with_its_best_solution():
    event = threading.Event()
    result = solve(
        quadratic_knapsack(50), stop=event, callback=lambda _: event.set(), time_limit=None
    )
    assert (result.stop_reason, result.status) == ("interrupted", "feasible")
    with pytest.raises(lsframework.ConfigError, match="stop must be"):
        solve(quadratic_knapsack(5), stop=True)


@pytest.mark.parametrize("form", convex_models.FORMS)
@pytest.mark.parametrize("n_given", [5, 2])
def test_a_partial_start_is_completed(form, n_given):
    problem, optimum = convex_models.generators(form)
    best = solve(problem, initial={"on(0)": 1}, max_steps=0)
    assert best.objective <= 1.1 * optimum
    given = {name: best.values[name] for name in problem.variable_names[:n_given]}
    result = solve(problem, initial=given, max_steps=0)
    assert result.objective == pytest.approx(best.objective, rel=1e-5)
    assert all(result.values[name] == value for name, value in given.items())


def test_a_start_without_a_completion_is_still_searched_from():
    problem = Problem([1, 1], bounds=(0, 5), constraints=([1, 1], 8, 8))
    assert solve(problem, initial=[0, np.nan], max_steps=200).objective == 8


@pytest.mark.parametrize("overrides", [[], ["preset=local", "threads=2"]])
def test_several_solutions_are_distinct_checked_and_in_order(overrides):
    problem = quadratic_knapsack(40)
    result = solve(problem, overrides, n_solutions=5, max_effort=2e7)
    objectives = [problem.evaluate(each.x).objective for each in result.solutions]
    assert objectives == [each.objective for each in result.solutions]
    assert objectives == sorted(objectives, reverse=True) and objectives[0] == result.objective
    assert all(problem.evaluate(each.x).feasible for each in result.solutions)
    assert len({each.x.tobytes() for each in result.solutions}) == 5


def test_a_gain_that_hides_behind_large_factors_is_not_bounded_away():
    """y = 100 gains 0.01, but needs values near 10¹⁰ of variables without an upper bound."""
    model = lsframework.Model()
    x, u = model.continuous_array("x", 2, -10, 10)
    y, (z, w) = model.continuous("y", 0, 100), model.continuous_array("z", (2, 2))
    mixing = np.array([[1, 2], [2, 1]])
    model.add([mixing @ z == 1e4 * y, mixing @ w == 1e4 * z.sum(), x + u <= 1])
    model.minimize(x * x - 2 * x + u * u - 2 * u - 1e-4 * y)
    problem = model.to_problem()
    result = solve(problem, RELAXING, max_effort=1e7)
    assert result.strategies["relaxation"]["applied"] == 1
    assert result.bound is None or result.bound <= -1.51


def test_an_event_ends_the_completion_too():
    (event := threading.Event()).set()
    problem, _ = convex_models.generators("rotated")
    result = solve(problem, initial={"on(0)": 1}, stop=event)
    assert (result.status, result.stop_reason) == ("no_solution", "interrupted")
