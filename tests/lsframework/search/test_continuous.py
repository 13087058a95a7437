"""Runs on models with continuous variables: what they report can be trusted."""

import csv
import pickle

import numpy as np
import pytest
from mixed_models import mixed_model
from scipy.optimize import milp
from searches import Driven

from lsframework import Problem, QuadraticConstraint, solve
from lsframework.composition.config import compose
from lsframework.plugin import NO_MOVE, Strategy, hookimpl
from lsframework.running.incumbent import Incumbent, _Finding
from lsframework.running.presolving import Presolved

INF = np.inf
QUICK = {"jit": False, "max_steps": 300, "time_limit": None}


def scripted(points):
    class Script(Strategy):
        @hookimpl
        def optimize(self, state):
            if state.steps >= len(points):
                return NO_MOVE
            return state.jump_to(np.array(points[state.steps], float))

        satisfy = optimize

    return {"plugins": [Script], "max_steps": len(points), "jit": False}


def test_the_state_takes_any_finite_value_within_a_continuous_variables_bounds():
    state = Driven(Problem([1, 1, 1], bounds=(0, [1, 1, INF]), integrality=[1, 0, 0])).state
    assert state.is_integer.tolist() == state.is_binary.tolist() == [True, False, False]
    assert state.moved_values(state.jump_to(np.array([1, 1 / 3, -0.5]))).tolist() == [1, 1 / 3]
    for variable, value in (0, 0.5), (1, 1 + 1e-9), (1, np.nan), (2, INF):
        with pytest.raises(ValueError, match="a move sets"), np.errstate(invalid="ignore"):
            state.add(variable, value)


@pytest.mark.parametrize("overrides", [[], ["preset=best"]])
def test_a_width_of_one_is_not_two_values(overrides):
    problem = Problem([-0.6, -1.5], Q=[[2, 0], [0, 2]], bounds=(0, 1), integrality=[0, 1])
    result = solve(problem, overrides, target=-0.59)
    assert result.values == {"x0": pytest.approx(0.3, abs=1e-4), "x1": 1}
    assert [type(value) for value in pickle.loads(pickle.dumps(result)).values.values()] == [
        float,
        int,
    ]


@pytest.mark.parametrize("seed", range(3))
def test_a_free_variable_does_not_swing_between_the_two_rows_of_a_distance(seed):
    rows = [[1, -1], [1, 1]], [-6.3, 6.3], INF
    problem = Problem([1, 0], bounds=(-INF, INF), constraints=rows, integrality=[0, 1])
    result = solve(problem, **QUICK | {"max_steps": 1500}, seed=seed, target=0.31)
    assert result.x.tolist() == pytest.approx([0.3, 6], abs=0.01)


def test_bounds_prove_nothing_that_holds_only_for_integers():
    between = QuadraticConstraint([[2]], [-1], -INF, -0.2)
    result = solve(Problem([1], bounds=(0, 1), constraints=between, integrality=0), **QUICK)
    assert (result.status, result.objective) == ("feasible", pytest.approx(0.5 - 0.05**0.5))


def test_no_digit_is_lost_from_start_to_trace_and_file(tmp_path):
    problem = Problem([0, -1, 0], bounds=(0, 9), integrality=[0, 0, 1])
    files = {"trace": tmp_path / "trace.csv", "solution": tmp_path / "x.sol"}
    point = [1e-17 / 3, np.pi, 2]
    solve(problem, **scripted([point]), **files)
    (row,) = csv.DictReader(files["trace"].read_text().splitlines())
    assert row["move"] == f"x0={point[0]!r} x1={np.pi!r} x2=2"
    assert solve(problem, initial=files["solution"], max_steps=0, jit=False).x.tolist() == point


def test_a_start_that_needs_the_tolerance_of_a_bound_is_kept():
    problem = Problem([1, 1], bounds=(0, 1), constraints=([1e3, -1], 1e3, 1e3), integrality=0)
    start = [1 + 5e-7, 5e-4]
    assert solve(problem, initial=start, max_steps=0, jit=False).x.tolist() == start
    assert solve(problem, initial=[1.1, 0], max_steps=0, jit=False).x.tolist() == [1, 0]


def test_a_point_that_only_drift_makes_feasible_is_dropped_and_the_run_goes_on():
    padding = [0] * 20
    problem = Problem(
        [0, -1, *padding], bounds=(0, INF), constraints=([1, 1, *padding], -INF, 0.5), integrality=0
    )
    # The running sum loses 0.9 beside 2^53.
    points = [[2.0**53, 0], [2.0**53, 0.9], [0, 0.9], [0, 0.5]]
    result = solve(problem, **scripted([[*point, *padding] for point in points]))
    assert [entry.objective for entry in result.history] == [0, -0.5]


def test_endless_improvements_leave_a_short_history_that_ends_with_the_best():
    incumbent = Incumbent(problem := Problem([-1], integrality=0))
    efforts = [*range(1000, 100_000, 50), 900_000]
    for effort in efforts:
        x = np.array([1 + 1e-13 * effort])
        incumbent._keep(x, problem.evaluate(x), _Finding(0.0, effort=effort))
    assert len(incumbent.history) < 200
    assert [entry.effort for entry in incumbent.history[-2:]] == efforts[-2:]
    assert incumbent.history[-1].objective == incumbent.best.objective


def test_a_creeping_descent_does_not_starve_the_integers():
    # x and y creep down a narrow valley for ever. Only both binaries together gain.
    Q = np.zeros((4, 4))
    Q[:2, :2], Q[2, 3] = [[2e4, -2e4], [-2e4, 2e4]], -2000
    bounds = 0, [INF, INF, 1, 1]
    problem = Problem([-1, -1, 1, 1], Q=Q, bounds=bounds, integrality=[0, 0, 1, 1])
    assert solve(problem, max_steps=100_000).x[2:].tolist() == [1, 1]


@pytest.mark.parametrize("overrides", [[], ["preset=best"]])
@pytest.mark.parametrize("Q", [None, [[-2, 0, 0], [0, 0, 0], [0, 0, 0]]])
def test_an_unbounded_model_gives_a_finite_solution(overrides, Q):
    rows = [([0.3, -0.7, 1], 0.1, 0.1)]
    bounds = [-INF, -INF, 0], [INF, INF, 1]
    problem = Problem([-1, -1, 1], Q=Q, bounds=bounds, constraints=rows, integrality=[0, 0, 1])
    result = solve(problem, overrides, time_limit=0.2)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert problem.evaluate(result.x).feasible
    assert -INF < result.objective < 0
    assert len(result.history) < 300


@pytest.mark.parametrize("seed", [1, 5, 18])
def test_the_default_does_not_just_swing_a_continuous_variable_between_rows(seed):
    problem, _ = mixed_model(seed)
    assert solve(problem, max_steps=50_000).status == "feasible"


def linear_optimum(problem):
    sign = 1 if problem.sense == "min" else -1
    if not problem.n_variables:
        return np.zeros(0)
    return milp(
        sign * problem.objective_linear,
        integrality=problem.is_integer,
        bounds=(problem.lower, problem.upper),
        constraints=[(problem.row_linear, problem.row_lower, problem.row_upper)],
        # The presolve of SciPy 1.13's HiGHS loses the solutions of some of these models.
        options={"presolve": False},
    ).x


def test_presolve_keeps_the_optimum():
    plugins = compose(["presolve=all"]).of_group("presolve")
    n_reduced = 0
    for seed in range(100):
        problem, _ = mixed_model(seed, products=0)
        presolved = Presolved(problem, plugins)
        found = problem.evaluate(presolved.restore(linear_optimum(presolved.problem)))
        assert max(found.violated_rows.values(), default=0) < 1e-5
        assert not found.out_of_bounds
        wanted = problem.evaluate(linear_optimum(problem)).objective
        assert found.objective == pytest.approx(wanted, abs=1e-4)
        n_reduced += presolved.problem.n_variables < problem.n_variables
    assert n_reduced > 50


def test_a_derived_bound_leaves_the_rows_tolerance_unused():
    rows = [([3, 0], -INF, 1), ([1, 1], -INF, 0.9)]
    problem = Problem([-2, -1], constraints=rows, integrality=0)
    result = solve(problem, ["presolve=tightening"], **QUICK)
    assert result.x[0] == pytest.approx(1 / 3, abs=1e-15)
