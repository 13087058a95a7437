"""Sub-problems that grow to the whole model, and their proofs."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework import Problem, QuadraticConstraint
from lsframework.composition.config import compose
from lsframework_strategies.large_neighborhoods.subproblem_sizes import CORE, SubproblemSizes

AT_ONCE = "strategies.large_neighborhoods.delay=0"
ALONE = [*models.only("large_neighborhoods"), AT_ONCE]


@pytest.mark.parametrize("seed", range(10))
def test_a_proof_ends_the_run_and_names_its_prover(seed):
    problem = models.linear_model(seed, 16, 9)
    result, optimum = lsframework.solve(problem, ALONE), models.linear_optimum(problem)
    assert result.objective == pytest.approx(optimum)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.stop_reason == "proved"
    assert result.proof.startswith(("SCIP proved", "Bound propagation proved", "Row"))


def test_products_are_solved_too():
    problem = models.coloring(5, 3)
    result = lsframework.solve(problem, ALONE)
    assert (result.status, result.objective) == ("optimal", models.brute_force_optimum(problem))
    assert "SCIP" in result.proof


def test_a_row_of_products_without_sides_is_no_failure():
    rows = [QuadraticConstraint(np.ones((2, 2)), [1, 0]), ([[2, 3]], -np.inf, 7)]
    result = lsframework.solve(Problem([-3, -4], bounds=(0, 3), constraints=rows), ALONE)
    assert (result.status, result.objective) == ("optimal", -10)


def test_numbers_beyond_the_solvers_tolerances_prove_nothing():
    rows = ([[3, 7], [5, -2]], -np.inf, [1e14, 1e13])
    problem = Problem([-1, -2], bounds=(0, np.inf), constraints=rows)
    result = lsframework.solve(problem, ALONE, max_steps=200)
    assert result.counters["large_neighborhoods"]["subproblems"] > 2
    assert result.status != "optimal"


def test_an_objective_too_large_to_resolve_its_units_proves_nothing():
    problem = Problem([-9e8, -9e8 - 1], bounds=(0, 20), constraints=([[2, 2]], -np.inf, 41))
    result = lsframework.solve(problem, ALONE, max_steps=20)
    assert result.counters["large_neighborhoods"]["subproblems"] > 2
    assert result.status == "feasible"


def test_a_seed_repeats_when_the_work_limit_stops_the_solver():
    overrides = [*ALONE, "strategies.large_neighborhoods.first_work=2000000"]

    def run():
        driven, steps = Driven(models.knapsacks(80, 10), overrides, jit=True), []
        while driven.plugins["large_neighborhoods"].subproblems < 10:
            steps += driven.run(10)
        return [step.changes for step in steps], driven.state.effort

    assert run() == run()


def test_other_strategies_take_turns_while_the_solver_pauses():
    overrides = [*models.only("large_neighborhoods", "row_weighting"), AT_ONCE]
    driven, steps = Driven(models.knapsacks(200, 20), overrides, jit=True), defaultdict(set)
    exact, weighting = (driven.plugins[name] for name in ("large_neighborhoods", "row_weighting"))
    while len(steps[exact.subproblems]) < 2:
        assert exact.subproblems < 20
        driven.run(100)
        if exact.solver.is_busy:
            steps[exact.subproblems].add(weighting.point.n_steps)


def test_preset_local_has_no_exact_solver():
    problem = models.knapsacks(10, 2)
    local, best = (set(Driven(problem, [f"preset={name}"]).names) for name in ("local", "best"))
    assert best - local == {"relaxation", "large_neighborhoods", "branch_and_cut"}
    assert local < best


def test_the_relaxation_comes_with_it_unless_it_is_switched_off():
    def strategies(*overrides):
        return compose(overrides).as_dict()["strategies"]

    assert "delay" in strategies("preset=local", "strategies.large_neighborhoods=on")["relaxation"]
    # A saved config must say so, or else the relaxation would come back.
    for off in "strategies.relaxation=off", "~strategies.relaxation":
        assert strategies("preset=best", off)["relaxation"] == "off"
    assert "relaxation" not in strategies("preset=local")


def test_it_does_not_wait_for_a_relaxation_that_gets_no_turn():
    overrides = ["preset=best", "schedule.shares.fixed={large_neighborhoods:1}"]
    overrides += [f"strategies.{name}.delay=0" for name in ("relaxation", "large_neighborhoods")]
    result = lsframework.solve(models.knapsacks(20, 2), overrides, max_steps=20_000)
    assert result.counters["large_neighborhoods"]["subproblems"] > 0


def first_sizes(n_integers=5000):
    """For 5000 variables, one neighbourhood and the work limit 100."""
    state = SimpleNamespace(n_variables=5000, n_neighborhoods=1, report_outcome=lambda *_: None)
    state.adaptive_rule = lambda subject, default: default
    state.is_integer, state.problem = np.arange(5000) < n_integers, SimpleNamespace(category="ILP")
    return SubproblemSizes(state, 100.0, is_linear=True)


def test_the_core_grows_if_it_was_exhausted_and_else_gets_more_work():
    sizes = first_sizes()
    found = [(sizes.size[CORE], sizes.work_limit(CORE))]
    for work, is_exhausted in (150, True), (170, True), (800, False), (1, True):
        sizes.learn(CORE, work, work, is_exhausted, 0.0)
        found.append((sizes.size[CORE], sizes.work_limit(CORE)))
    assert found == [(200, 800), (800, 800), (1600, 800), (1600, 1600), (5000, 1600)]


def test_a_neighborhoods_work_limit_rises_until_it_gains():
    sizes, limits = first_sizes(), []
    assert sizes.size[0] == 500
    for gain in 0, 0, 0, 7, 7:
        sizes.learn(0, 60, 60, True, gain)
        limits.append(sizes.work_limit(0))
    assert limits == pytest.approx([105, 110.25, 115.7625, 104.18625, 100])


def test_the_core_comes_first_and_then_the_kind_that_has_had_least():
    sizes = first_sizes()
    assert sizes.next_kind(has_neighborhoods=True, has_core=True) == CORE
    sizes.learn(CORE, 800, 800, False, 0.0)
    assert sizes.next_kind(has_neighborhoods=True, has_core=True) == 0
    assert sizes.next_kind(has_neighborhoods=False, has_core=True) == CORE


def test_with_many_continuous_variables_the_first_core_waits_for_two_failures():
    sizes, kinds = first_sizes(n_integers=2500), []
    for gain in 1.0, 0.0, 0.0, 0.0:
        kinds.append(sizes.next_kind(has_neighborhoods=True, has_core=True))
        sizes.learn(0, 90, 90, True, gain)
    assert kinds == [0, 0, 0, CORE]


def test_the_core_waits_while_a_neighborhood_has_more_successes_for_its_effort():
    sizes = first_sizes()
    sizes.learn(CORE, 800, 800, False, 0.0)
    for _ in range(20):
        sizes.learn(0, 90, 90, True, 1.0)
    assert sizes.next_kind(has_neighborhoods=True, has_core=True) == 0
    for _ in range(60):
        sizes.learn(0, 90, 90, True, 0.0)
    assert sizes.next_kind(has_neighborhoods=True, has_core=True) == CORE


@pytest.mark.parametrize(
    ("problem", "gain", "pause"),
    [
        (models.coloring(5, 3), 0, 900),
        (models.coloring(5, 3), 1, 225),
        (models.knapsacks(9, 2), 0, 0),
    ],
)
def test_the_solver_rests_on_products_unless_it_gains(problem, gain, pause):
    driven = Driven(problem, ALONE)
    plugin = driven.plugins["large_neighborhoods"]
    plugin.subproblems, plugin.gain = 20, gain
    plugin.learn(driven.state, False, 100.0, "SCIP")
    assert plugin.next_call - driven.state.effort == pause


def test_a_sub_problem_that_stays_silent_beyond_its_limit_is_dropped(monkeypatch):
    driven = Driven(models.knapsacks(30, 3), models.only("large_neighborhoods"))
    state, plugin = driven.state, driven.plugins["large_neighborhoods"]
    driven.run(1)
    for work, n_tasks in (9e7, 1), (2e8, 1), (1e6, 2):
        answer = SimpleNamespace(status="paused", point=None, work=work)
        monkeypatch.setattr(plugin.solver, "advance", lambda state, answer=answer: answer)
        plugin.step(state)
        assert plugin.subproblems == n_tasks
