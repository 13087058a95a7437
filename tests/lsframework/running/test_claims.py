"""`optimal` and `infeasible` are true on badly scaled data too, and doubt costs only the proof."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from model_checks import read_text

from lsframework import Problem, QuadraticConstraint, solve
from lsframework.exact.landing import landing
from lsframework.plugin import (
    NO_MOVE,
    Presolve,
    Reduction,
    Strategy,
    changed,
    hookimpl,
    plain_python,
)
from lsframework.running.run import Run

INF = np.inf
BEST = ["preset=best", "strategies.large_neighborhoods.delay=1000000"]


def best(problem, **settings):
    return solve(problem, BEST, **{"max_steps": 3000, "time_limit": 20} | settings)


def exact_optimum(costs, rows, sides, upper, is_integer):
    """Of `min costs x, rows x <= sides, 0 <= x <= upper`, by all vertices in exact arithmetic."""
    size, optimum = len(costs), None
    unit = np.eye(size)
    planes = [[Fraction(v) for v in (*a, b)] for a, b in zip(rows, sides)]
    planes += [
        [Fraction(v) for v in (*a, b)] for a, b in zip([*unit, *-unit], [*upper, *0 * upper])
    ]
    whole = np.flatnonzero(is_integer)
    for values in itertools.product(*(range(int(upper[j]) + 1) for j in whole)):
        fixed = [[Fraction(v) for v in (*unit[j], value)] for j, value in zip(whole, values)]
        for tight in itertools.combinations(planes, size - len(whole)):
            x = solved([*fixed, *tight])
            if x and all(np.dot(plane[:-1], x) <= plane[-1] for plane in planes):
                objective = np.dot([Fraction(cost) for cost in costs], x)
                optimum = objective if optimum is None else min(optimum, objective)
    return optimum


def solved(system):
    for column in range(len(system)):
        system[column:] = sorted(system[column:], key=lambda row: row[column] == 0)
        if (pivot := system[column])[column] == 0:
            return None
        pivot = [value / pivot[column] for value in pivot]
        system = [[a - row[column] * b for a, b in zip(row, pivot)] for row in system]
        system[column] = pivot
    return [row[-1] for row in system]


def test_claims_on_badly_scaled_models_are_made_and_true():
    statuses = [checked_status(seed) for seed in range(40)]
    assert statuses.count("optimal") >= 10 and "infeasible" in statuses


def test_no_solver_gives_a_false_bound_on_badly_scaled_models(monkeypatch):
    told, weigh = [], Run._weigh
    monkeypatch.setattr(Run, "_weigh", lambda run, word: (told.append(word), weigh(run, word)))
    early = ["presolve=none", "strategies.enumeration=off", "strategies.relaxation.delay=0"]
    n_bounds = 0
    for seed in range(40, 110):
        problem, optimum = badly_scaled(seed)
        told.clear()
        solve(problem, [*BEST, *early], max_steps=1000, threads=1 + seed % 2)
        for evidence in told if optimum is not None else ():
            n_bounds += bool(evidence.solver)
            assert evidence.bound <= optimum + margin(problem, optimum), seed
    assert n_bounds >= 5


def margin(problem, optimum):
    costs = problem.objective_linear
    return max(1e-6 * abs(optimum), 1e-9 * np.abs(costs[costs != 0]).min(initial=1))


def badly_scaled(seed):
    random = np.random.default_rng(seed)

    def numbers(*shape):
        return random.integers(-9, 10, shape) * 10.0 ** random.choice([0, 0, -3, 3, 6], shape)

    upper, is_integer = random.integers(1, 4, 3).astype(float), random.random(3) < 0.4
    rows, costs = numbers(3, 3), numbers(3) * 10.0 ** random.integers(-9, 10)
    sides = rows @ random.integers(0, upper + 1) + random.choice([0, 0, 1, -4], 3)
    problem = Problem(
        costs, bounds=(0, upper), constraints=(rows, -INF, sides), integrality=is_integer
    )
    return problem, exact_optimum(costs, rows, sides, upper, is_integer)


def checked_status(seed):
    problem, optimum = badly_scaled(seed)
    result = best(problem)
    assert optimum is None or result.status in ("optimal", "feasible"), seed
    if optimum is not None and result.status == "optimal":
        assert result.objective - optimum <= margin(problem, optimum), seed
    return result.status


@pytest.mark.parametrize("seed", range(25))
def test_a_system_of_equations_with_a_solution_is_solved(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 5)
    rows = random.integers(1, 10, (size, size)) * (1 + np.eye(size) * 10.0 ** random.integers(2, 6))
    x = random.integers(0, 10, size)
    problem = Problem(np.ones(size), constraints=(rows, rows @ x, rows @ x), integrality=0)
    assert best(problem).objective == pytest.approx(x.sum(), abs=1e-9)


@pytest.mark.parametrize("kind", ["whole costs", "any costs", "mixed", "quadratic"])
def test_the_objectives_scale_changes_neither_the_solution_nor_the_proof(kind):
    random = np.random.default_rng(1)
    size = 6 if kind == "quadratic" else 14
    weights = random.integers(10, 100, (3, size))
    gains = weights.sum(axis=0) + random.integers(0, 50, size)
    gains = gains + random.random(size) * (kind == "any costs")
    is_integer = np.arange(size) % 3 > 0 if kind in ("mixed", "quadratic") else 1
    rows, objectives = (weights, -INF, weights.sum(axis=1) // 2), []
    for factor in 1, 1e-9, 3.7e-5, 1.3e4, 1e9:
        Q = 300 * factor * np.eye(size) * (kind == "quadratic")
        problem = Problem(
            -gains * factor, Q=Q, bounds=(0, 1), constraints=rows, integrality=is_integer
        )
        result = best(problem, max_steps=None)
        assert result.status == "optimal"
        objectives.append(result.objective / factor)
    assert objectives == pytest.approx([objectives[0]] * 5, rel=2e-6)


def test_a_large_coefficient_does_not_fix_its_neighbour():
    row = [[1e7, 1]], 3e7, 3e7
    problem = Problem([0, 50], bounds=(0, [5, 0.004]), constraints=row, integrality=0)
    assert best(problem).objective == 0


def test_a_solution_does_not_use_the_tolerance_of_a_steep_function(tmp_path):
    problem = read_text(
        tmp_path,
        "min y\nst\n a + b + c + d = 1\n 2000 b + 2004 c + 5000 d = 2001\n"
        " 8 b + 9008 c + 9900 d - y = 0\nsos\n s: S2:: a:1 b:2 c:3 d:4\nend",
    )
    assert best(problem).objective == pytest.approx(2258, rel=1e-9)


def test_landing_keeps_the_integers_and_the_bounds():
    circle = np.diag([2.0, 2, 0])
    rows = [QuadraticConstraint(circle, [0, 0, 1], -INF, 26)]
    problem = Problem([0, 0, 0], bounds=([3, 0, 0], 9), constraints=rows, integrality=[0, 0, 1])
    point, n_solves = landing(problem, np.array([3, 4 + 1e-7, 1]))
    assert point == pytest.approx([3, 4, 1], abs=1e-12) and n_solves > 0
    inside = np.array([3.5, 1, 1])
    point, n_solves = landing(problem, inside)
    assert point is inside and n_solves == 0


def test_a_solution_at_the_limit_is_not_optimal_and_names_its_variable(tmp_path):
    problem = read_text(tmp_path, "max x\nst\n 700000 x - 0.03 far <= 2\ngenerals\n x far\nend")
    with pytest.warns(UserWarning, match="may be unbounded: variable far has no upper bound"):
        assert best(problem, initial=[4e8, 2.0**53 * 1.1]).status == "feasible"


def test_a_far_bound_of_the_model_gives_no_warning():
    problem = Problem([-1, -1], bounds=(0, 4e15), constraints=([[0, 1]], 0, 0))
    with warnings.catch_warnings(action="error"):
        assert solve(problem, initial=[4e15, 0], max_steps=5).status == "feasible"


class Oracle(Strategy):
    """Claims this bound at each step."""

    bound: float = 0.0

    @hookimpl
    def optimize(self, state):
        return self.speak(state)

    satisfy = optimize

    @plain_python
    def speak(self, state):
        state.prove("Oracle", self.bound)
        return NO_MOVE


@pytest.mark.parametrize(
    ("bound", "status"), [(5.0, "optimal"), (4.0, "feasible"), (6.0, "feasible"), (INF, "feasible")]
)
def test_a_bound_ends_the_run_only_if_the_checked_solution_meets_it(bound, status):
    problem = Problem([1, 1], bounds=(0, 9), constraints=([[1, 1]], 5, INF))
    result = solve(problem, plugins=[Oracle(bound=bound)], initial=[2, 3], max_steps=4, jit=False)
    assert (result.status, result.steps) == (status, 1 if status == "optimal" else 4)


def test_a_presolve_that_leaves_no_solution_is_done_without():
    class Even(Presolve):
        @hookimpl
        def presolve(self, problem):
            return Reduction(changed(problem, row_linear=2 * problem.row_linear))

    problem = Problem([3, 2, 4], bounds=(0, 9), constraints=([[1, 1, 1]], 5, 5))
    result = solve(
        problem, [*BEST, "presolve=off", "presolve.even=on"], plugins=[Even], time_limit=20
    )
    assert (result.status, result.objective) == ("optimal", 10)


@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        ("min 30 z + x + 8 y\nst\n x + y >= 7\n z = 0 -> x <= 0\nbin\n z", "optimal", 37),
        ("min 3 x + 4 y\nst\n x + y >= 5\nbounds\n x >= 6\nsemi\n x", "optimal", 18),
        # The optimum lies far beyond the first guess.
        ("min [ 2 x^2 ] / 2 - 8e6 x + z\nst\n z = 0 -> x <= 1\nbin\n z", None, 1 - 16e12),
        ("min 0 x\nst\n x + y >= 1\n z = 0 -> x <= 0\nbin\n z", "optimal", 0),
        ("min x\nst\n y <= -1\n z = 0 -> x <= 0\nbin\n z", "infeasible", None),
    ],
)
def test_conditions_without_bounds_are_solved(tmp_path, text, status, objective):
    result = best(read_text(tmp_path, text + "\nend"), max_steps=None if status else 3000)
    assert result.objective == pytest.approx(objective)
    assert result.status == status or status is None


def test_steps_are_counted_across_a_restart(tmp_path):
    problem = read_text(tmp_path, "max x - z\nst\n z = 0 -> x <= 1\nbin\n z\ngenerals\n x\nend")
    with pytest.warns(UserWarning, match="may be unbounded: variable x"):
        result = solve(problem, max_steps=500, trace=tmp_path / "steps.csv")
    steps = pd.read_csv(tmp_path / "steps.csv").step
    assert steps.is_monotonic_increasing and steps.is_unique
    assert result.history[-1].step <= steps.max() <= result.steps == 500


def test_a_guessed_bound_supports_no_claim(tmp_path):
    # Solutions need x >= 1e8, which no single row shows.
    problem = read_text(
        tmp_path,
        "min w\nst\n x - y - 100000000 w >= 0\n z = 0 -> x <= 0\n [ w^2 ] >= 1\nbin\n z\nend",
    )
    result = best(problem)
    assert result.status != "infeasible"
    assert result.objective == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "least"),
    [
        ("x - 5000 w - 7000 v >= 0\n w + v >= 1", 5000),
        ("0.0001 x + 0.0002 u + w + v >= 3\n u - x <= 0", 1 / 0.0003),
        # No single row shows how far x must go.
        ("x - 900 u >= 0\n u - 900 y >= 0\n y - 900 t >= 0\n t - w - v >= 0\n w + v >= 1", 900**3),
    ],
)
def test_the_default_finds_solutions_far_beyond_the_models_numbers(tmp_path, rows, least):
    text = f"min x\nst\n {rows}\n z = 0 -> x <= 0\nbin\n z w v\nend"
    result = solve(read_text(tmp_path, text), max_steps=50_000, time_limit=None)
    assert result.objective == pytest.approx(least, rel=0.5)


def test_a_start_that_presolve_cuts_off_is_still_a_solution():
    class Narrow(Presolve):
        @hookimpl
        def presolve(self, problem):
            return Reduction(changed(problem, upper=[1, 1]))

    problem = Problem([0, 1], bounds=(0, 9), constraints=([[1, 1]], 5, 5))
    result = solve(problem, plugins=[Narrow], initial=[5, 0], jit=False, max_steps=20)
    assert (result.status, result.x.tolist()) == ("optimal", [5, 0])


@pytest.mark.parametrize(
    ("rows", "is_infeasible"),
    [
        ([[1, -1], [-1, 1]], True),
        ([[1, -1], [-1, 1.0000000001]], False),
        ([[1, -3], [-0.3333333333, 1]], False),
    ],
)
def test_rows_that_meet_far_out_are_not_called_parallel(rows, is_infeasible):
    problem = Problem([1, 1], constraints=(rows, [1, 0], INF), integrality=0)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert (best(problem).status == "infeasible") == is_infeasible


def test_a_better_solution_far_out_withholds_the_proof():
    rows = [[1, -1, 1], [-1, 1.0000000001, 0]], [1, 0], INF
    problem = Problem([0, 0, 1], bounds=(0, [INF, INF, 1]), constraints=rows, integrality=[0, 0, 1])
    result = best(problem, initial=[0, 0, 1])
    assert (result.status, result.objective) != ("optimal", 1)


def test_a_rounded_third_does_not_cost_the_proof_of_an_optimum():
    rows = [[0.333333333333, 1], [1, -1]], [2.5, 0.7], INF
    assert best(Problem([1, 1], constraints=rows, integrality=[1, 0])).status == "optimal"


def test_a_proof_of_infeasibility_comes_without_a_warning():
    rows = [[-1, -1, -1], [1, -1, 2], [1, 2, -1]], -INF, [-5, 1, 1]
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert "SCIP" in best(Problem([1, 0, 0], constraints=rows, integrality=0)).proof


def test_a_proof_about_a_restricted_model_leads_to_the_whole_one():
    class WithoutTheFirst(Presolve):
        @hookimpl
        def presolve(self, problem):
            return Reduction(changed(problem, upper=[0, 9, 9]))

    problem = Problem([1, 2, 4], bounds=(0, 9), constraints=([[1, 1, 1]], 5, 5))
    overrides = [*BEST, "presolve=off", "presolve.without_the_first=on"]
    result = solve(problem, overrides, plugins=[WithoutTheFirst], time_limit=20)
    assert (result.status, result.objective) == ("optimal", 5)
    assert 10 in [improvement.objective for improvement in result.history]
