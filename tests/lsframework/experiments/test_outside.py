"""Each outside solver, for real, against brute force."""

import itertools
import json
import math
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from experiment_runs import attempted, install_solvers, rows_of, run, write_models
from joblib.externals.loky import get_reusable_executor
from model_checks import read_text

from lsframework import Problem, QuadraticConstraint, generators
from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped, load_solver

MODULES = {
    "scip": "pyscipopt",
    "gurobi_exact": "gurobipy",
    "gurobi_heuristic": "gurobipy",
    "cplex": "cplex",
    "highs": "highspy",
    "cpsat": "ortools",
    "localmip": "localmip_py",
    "dwave": "dwave.samplers",
    "dwave_tabu": "dwave.samplers",
}
EXACT = ["scip", "gurobi_exact", "gurobi_heuristic", "cplex"]
LINEAR = ["highs", "cpsat", "localmip"]
SAMPLERS = ["dwave", "dwave_tabu"]
Q = np.array([[2, -3, 0, 1], [-3, 4, 5, 0], [0, 5, -6, -2], [1, 0, -2, 2]])
C = [1, -4, 2, -3]
MODELS = {
    "max_cut": generators.max_cut(9),
    "assignment": generators.assignment(3),
    "knapsack": generators.quadratic_knapsack(9),
    "integers with a range": Problem(
        C, Q=Q, constant=7.5, bounds=(-2, 3), constraints=([[1, 2, 1, 1]], 2, 4)
    ),
    "ball": Problem(
        C, bounds=(-2, 2), sense="max", constraints=QuadraticConstraint(2 * np.eye(4), ub=6)
    ),
    "binary quadratic equality": Problem(
        C, Q=Q, bounds=(0, 1), constraints=QuadraticConstraint(1 - np.eye(4), lb=3, ub=3)
    ),
}
LINEAR_MODELS = {
    "range": Problem(C, constant=7.5, bounds=(-2, 3), constraints=([[1, 2, 1, 1]], 2, 4)),
    "fractions": Problem(
        [0.3, 1.25, -0.7, 0.11],
        bounds=([0, -1, 2, 0], [4, 3, 2, 5]),
        sense="max",
        constraints=([[0.1, 0.35, 0, 0.2], [1 / 3, 2 / 3, 0, -1 / 7]], [0, 2], [1.3, 2]),
    ),
    "no rows": Problem(C, bounds=(-1, 2), sense="max"),
    "empty and free rows": Problem(
        C, bounds=(0, 1), constraints=([[0, 0, 0, 0], [1, 1, 1, 1]], [-1, -np.inf], [1, np.inf])
    ),
    "no objective": Problem([0, 0], bounds=(0, 9), constraints=([[3, 5]], 19, 19)),
}

THIRD_PARTY = """
from lsframework.experiments.outside import OutsideSolver

class Zeros(OutsideSolver):
    def solve(self, problem, attempt):
        attempt.start()
        attempt.offer(problem.upper)
        attempt.offer(problem.lower)

class Outdated(OutsideSolver):
    def solve(self, problem, attempt):
        problem.no_such_method()

class Absent(OutsideSolver):
    package = "no-such-package"
"""


def optimum(problem):
    ranges = [range(int(low), int(high) + 1) for low, high in zip(problem.lower, problem.upper)]
    points = map(problem.evaluate, itertools.product(*ranges))
    return (min if problem.sense == "min" else max)(p.objective for p in points if p.feasible)


def attempt_of(name, problem, time_limit=20.0, target=None):
    if find_spec(MODULES[name].partition(".")[0]) is None:
        pytest.skip(f"{MODULES[name]} is not installed")
    if name == "cpsat":  # OR-Tools cannot share a process with highspy.
        return (
            get_reusable_executor(1).submit(attempted, name, problem, time_limit, target).result()
        )
    return attempted(name, problem, time_limit, target)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", EXACT)
def test_exact_solvers_find_the_optimum(name, model):
    attempt = attempt_of(name, MODELS[model])
    assert attempt.history[-1][1] == optimum(MODELS[model])
    assert attempt.n_rejected == 0


@pytest.mark.parametrize("model", LINEAR_MODELS)
@pytest.mark.parametrize("name", ["scip", "gurobi_exact", "cplex", *LINEAR])
def test_linear_models_are_solved(name, model):
    best = optimum(problem := LINEAR_MODELS[model])
    attempt = attempt_of(name, problem, target=best)
    assert (attempt.history[-1][1], attempt.n_rejected) == (best, 0)


@pytest.mark.parametrize(("integrality", "best"), [([1, 0], 8.25), (0, 9.375)])
@pytest.mark.parametrize("name", ["scip", "gurobi_exact", "cplex", *LINEAR])
def test_continuous_variables_are_not_rounded(name, integrality, best):
    rows = [[2, 2]], -np.inf, 6.5
    problem = Problem(
        [3, 1.8], bounds=(0, [2.9375, 5]), constraints=rows, integrality=integrality, sense="max"
    )
    attempt = attempt_of(name, problem, 1.0, target=best - 1e-5)
    assert attempt.reached_target and attempt.n_rejected == 0


@pytest.mark.parametrize("name", ["gurobi_exact", "cplex"])
def test_solvers_agree_on_a_mixed_quadratic_model(name):
    problem = generators.mixed_qcqp(9, convex=True)
    ours, theirs = (attempt_of(each, problem).history[-1][1] for each in (name, "scip"))
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_an_inexact_point_is_repaired_and_a_wrong_one_is_not():
    rows = [([[1, -1, 1e4]], 100, np.inf), QuadraticConstraint(np.diag([0, 2, 0]), lb=4)]
    problem = Problem([1, 0, 500], bounds=(0, 1e3), constraints=rows, integrality=[0, 0, 1])
    attempt = Attempt(problem, 10, 1)
    attempt.offer([90, 2, 0], 1)
    attempt.offer([101.999, 1.99999, 1e-7], 2)
    assert attempt.n_rejected == 1
    assert attempt.x.tolist() == pytest.approx([102, 2, 0], abs=1e-6)


def test_cpsat_declines_an_equation_that_its_grid_misses():
    thirds = Problem([0, -1], bounds=(0, 1), constraints=([[3, -1]], 0, 0), integrality=[0, 1])
    with pytest.raises(Skipped, match="an equation needs"):
        attempt_of("cpsat", thirds)


@pytest.mark.parametrize(
    ("text", "best"),
    [
        (
            "min m\nst\n z = 1 -> a - b >= 5\n z = 0 -> b - a = 12\n m - a >= 10\n m - b >= 5\n"
            "bounds\n a <= 1e9\n b <= 1e9\nbin\n z",
            15,
        ),
        ("min x + 90 y\nst\n x + y >= 1\nbounds\n 50 <= x <= 1e9\nsemi\n x", 50),
        ("max x - 9 y\nst\n x - y <= -1\nbounds\n -8 <= x <= -3\ngen\n x\nsemi\n x", -3),
        ("max 3 a + b + 2 c\nst\nbounds\n a <= 1\n b <= 1\n c <= 1\nsos\n S2:: a:1 b:2 c:3", 4),
        ("max 3 a + b + 2 c\nst\nbounds\n a <= 1\n b <= 1\n c <= 1\nsos\n S1:: a:1 b:2 c:3", 3),
        ("max x + 10 z\nst\n z = 1 -> [ x^2 ] <= 4\nbounds\n x <= 9\nbin\n z", 12),
        ("max y\nst\nbounds\n -7 <= x <= 3\ngeneral constraints\n y = ABS ( x )", 7),
    ],
    ids=[
        "indicators",
        "semi-continuous",
        "semi-integer",
        "SOS2",
        "SOS1",
        "quadratic indicator",
        "ABS",
    ],
)
@pytest.mark.parametrize("name", ["scip", "gurobi_exact", "cplex"])
def test_exact_solvers_keep_the_conditions_whatever_the_bounds(name, text, best, tmp_path):
    attempt = attempt_of(name, read_text(tmp_path, f"{text}\nend"))
    assert attempt.history[-1][1] == pytest.approx(best)


def test_a_solver_that_slips_through_our_big_m_rows_does_not_lose():
    class Lax(OutsideSolver):
        def solve(self, problem, attempt):
            assert problem.variable_names == ("x0", "x0_on")
            attempt.offer([1, 1e-9])

    with pytest.raises(Skipped, match="big-M"):
        Attempt(Problem([1], bounds=(50, 1e9), integrality=2), 1, 1)._make(Lax())


def test_a_solution_of_a_model_with_conditions_has_the_users_variables(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/a.lp").write_text(
        "max x + 2 y\nst\n x + y <= 9\nbounds\n y <= 5\ngenerals\n x y\nsos\n S1:: x:1 y:2\nend"
    )
    assert run(tmp_path, "jit=false", "solvers=[highs]", "time_limit=5") == 0
    assert rows_of(tmp_path / "out")[1]["objective"] == "10.0"
    record = (tmp_path / "out" / rows_of(tmp_path / "out")[1]["record"]).read_text()
    assert 0 < json.loads(record)["outcome"]["processor_share"] <= 1
    for path in (paths := list((tmp_path / "out").rglob("*.sol"))):
        assert [line.split()[0] for line in path.read_text().splitlines()] == ["#", "x", "y"]
    assert paths


@pytest.mark.parametrize("name", LINEAR)
def test_variables_need_no_bounds(name):
    rows = [[1, 1], [1, -1]], [-np.inf, -7], [4e8 + 1, -7]
    problem = Problem([2, 1], bounds=(-np.inf, np.inf), sense="max", constraints=rows)
    if name == "localmip":  # Single moves would take long to follow the equality.
        problem = Problem([3], bounds=(-np.inf, np.inf), constraints=([[2]], -9e8, np.inf))
    best = -1.35e9 if name == "localmip" else 599_999_998
    assert attempt_of(name, problem, target=best).history[-1][1] == best


@pytest.mark.parametrize("name", LINEAR)
def test_a_model_without_a_solution_gives_none(name):
    problem = Problem([1, 1], bounds=(0, 1), constraints=([[1, 1]], 3, 4))
    assert attempt_of(name, problem, 0.05).history == []


def packing():
    """Solutions come at once, and a proof would take hours."""
    weights = np.random.default_rng(4).integers(1, 1000, (20, 200))
    rows = weights, -np.inf, weights.sum(axis=1) // 3
    return Problem(weights.mean(axis=0).round() + 50, bounds=(0, 1), sense="max", constraints=rows)


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_solver_stops_at_the_limit_or_the_target(name):
    assert not attempt_of(name, packing(), 0.1).reached_target
    attempt = attempt_of(name, packing(), 60.0, target=1000)
    assert attempt.reached_target
    assert attempt.seconds < 60


def test_cplex_keeps_what_it_found_before_a_presolve_that_overran(monkeypatch):
    """The clock jumps past the limit as presolve ends, which is before any callback."""
    from lsframework.experiments.solvers.cplex import _Log

    now, write = [0.25], _Log.write

    def write_slowly(self, text):
        write(self, text)
        now[0] += 100 * ("Presolve time" in text)

    monkeypatch.setattr(_Log, "write", write_slowly)
    monkeypatch.setattr(Attempt, "seconds", property(lambda self: now[0]))
    attempt = attempt_of("cplex", generators.max_cut(40))
    assert now[0] > 100
    assert [seconds for seconds, _ in attempt.history] == [0.25]


def test_annealing_shortens_a_read_that_would_end_too_late(monkeypatch):
    sampler = pytest.importorskip("dwave.samplers").SimulatedAnnealingSampler
    sample = sampler.sample

    def slowly(self, *arguments, num_sweeps, **keys):
        read = sample(self, *arguments, num_sweeps=num_sweeps, **keys)
        read.info["timing"]["sampling_ns"] = num_sweeps * 10**7
        return read

    monkeypatch.setattr(sampler, "sample", slowly)
    # A whole read takes 100 s. The first result is that of the trial read.
    assert 5 < attempt_of("dwave", generators.max_cut(300), 10.0).history[-1][0] <= 10


@pytest.mark.parametrize("name", SAMPLERS)
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_sampler_finds_the_optimum_with_squares_and_fixed_variables(sense, name):
    problem = Problem(C, Q=Q, constant=2, bounds=([0, 0, 1, 0], 1), sense=sense)
    attempt = attempt_of(name, problem, 0.05)
    assert attempt.history[-1][1] == optimum(problem)
    assert attempt.seconds >= 0.05


@pytest.mark.parametrize("name", EXACT + SAMPLERS)
def test_a_solver_stops_at_the_target(name):
    limit = 0.4 if name == "dwave_tabu" else 60.0  # It shows nothing until a read ends.
    attempt = attempt_of(name, generators.max_cut(150, degree=40), limit, target=1)
    assert attempt.reached_target
    assert attempt.seconds < limit


@pytest.mark.parametrize(
    ("name", "problem", "reason"),
    [
        ("dwave", MODELS["knapsack"], "without rows"),
        ("dwave", Problem([1, 2], bounds=(0, 1), integrality=0), "binary"),
        ("dwave_tabu", Problem([1, 2], bounds=(0, 2)), "binary"),
        ("dwave_tabu", Problem(np.ones(20_001), bounds=(0, 1)), "dense matrix"),
        *((name, MODELS[model], "only linear") for name in LINEAR for model in ("ball", "max_cut")),
        ("cpsat", Problem([1], bounds=(0, 1e14), constraints=([[1e9]], 0, 5)), "64-bit"),
        ("cplex", generators.integer_qcqp(20), "convex"),
    ],
)
def test_a_model_of_another_kind_is_skipped(name, problem, reason):
    with pytest.raises(Skipped, match=reason):
        attempt_of(name, problem)


@pytest.mark.parametrize("name", ["gurobi_exact", "cplex"])
def test_a_licence_limit_is_a_skip(name):
    try:
        attempt_of(name, generators.max_cut(2500), 0.1)
    except Skipped as reason:
        assert "licence" in str(reason)
    else:
        pytest.skip("this licence has no size limit")


def test_only_checked_and_timely_solutions_count():
    attempt = Attempt(Problem([1, 1], bounds=(0, 5), constraints=([[1, 1]], 2, np.inf)), 10, 1)
    assert not attempt.offer([0, 0], 1)
    assert not attempt.offer([math.nan, 2], 1)
    assert not attempt.offer([2.9999999, 1], 2)
    assert not attempt.offer([5, 5], 3)
    assert attempt.offer([1, 1], 11)
    assert (attempt.history, attempt.n_rejected) == ([(2, 4)], 2)


def test_a_solution_counts_from_when_it_was_found():
    attempt = Attempt(Problem([1], bounds=(0, 9)), 10, 1)
    attempt.offer([6], 4)
    attempt.offer([3], 8)
    for value, found_at in [(9, 1), (5, 2), (7, 3), (0, 11)]:
        assert attempt.offer([value], 30, found_at=found_at)
    assert attempt.history == [(1, 9), (2, 5), (8, 3)]
    assert (attempt.x.tolist(), attempt.seconds) == ([3], 30)


def test_a_third_party_adds_solvers_by_entry_point(tmp_path, monkeypatch):
    classes = {"zeros": "Zeros", "absent": "Absent", "outdated": "Outdated"}
    install_solvers(tmp_path, monkeypatch, THIRD_PARTY, **classes)
    write_models(tmp_path / "models", "a")
    assert run(tmp_path, "solvers=[zeros,absent,outdated]", "time_limit=5") == 1
    _, zeros, absent, outdated = rows_of(tmp_path / "out")
    assert (zeros["objective"], zeros["message"]) == ("0.0", "1 of its solutions failed the check")
    assert (absent["status"], absent["gap"]) == ("skipped", "")
    assert absent["message"] == "no-such-package is not installed"
    assert (outdated["status"], outdated["gap"]) == ("crashed", "")


def test_a_users_adapter_keeps_a_name_that_one_of_ours_has(tmp_path, monkeypatch):
    source = "from lsframework.experiments.outside import *\nclass Mine(OutsideSolver): pass"
    install_solvers(tmp_path, monkeypatch, source, highs="Mine")
    monkeypatch.setattr(sys, "path", [*sys.path[1:], sys.path[0]])
    assert load_solver("highs").__name__ == "Mine"


def with_one_row(bounds, row=(1, 1), sides=(2, 9), costs=(1, 1), integrality=(1, 0)):
    return Problem(costs, bounds=bounds, constraints=([row], *sides), integrality=integrality)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("cpsat", with_one_row((0, [5, 1e16]))),
        ("cpsat", with_one_row(([0, -1e19], 5), integrality=1)),
        ("cpsat", with_one_row(([0, 1e18], np.inf), sides=(2, np.inf))),
        ("cpsat", with_one_row((0, np.inf), sides=(2, 1e19))),
        ("scip", with_one_row((0, 5), row=(1, 1e25))),
        ("scip", with_one_row((0, 5), costs=(1, 1e25))),
    ],
)
def test_numbers_beyond_a_solvers_range_are_a_skip(name, problem):
    with pytest.raises(Skipped, match="the model's numbers"):
        attempt_of(name, problem)


@pytest.mark.parametrize("name", ["scip", "gurobi_exact", "cplex", *LINEAR])
def test_a_plainly_infeasible_model_ends_without_a_solution(name):
    problem = with_one_row((0, 1), row=(1, 0), sides=(3, 9), integrality=1)
    assert attempt_of(name, problem, 0.2).x is None


def test_localmip_takes_a_model_without_variables():
    assert attempt_of("localmip", Problem([], constant=3)).history[-1][1] == 3


@pytest.mark.parametrize("name", ["scip", "gurobi_exact", "cplex", *LINEAR])
def test_a_time_limit_may_be_endless(name):
    best = optimum(problem := LINEAR_MODELS["range"])
    assert attempt_of(name, problem, 1e30, target=best).reached_target
