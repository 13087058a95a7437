"""Each outside solver, for real, against brute force."""

import itertools
import math

import numpy as np
import pytest
from experiment_runs import rows_of, run, write_models

from lsframework import Problem, QuadraticConstraint, generators
from lsframework.experiments.outside import Attempt, Skipped, load_solver

MODULES = {
    "scip": "pyscipopt",
    "gurobi_exact": "gurobipy",
    "gurobi_heuristic": "gurobipy",
    "cplex": "cplex",
    "dwave": "dwave.samplers",
}
EXACT = [name for name in MODULES if name != "dwave"]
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

THIRD_PARTY = """
from lsframework.experiments.outside import OutsideSolver

class Zeros(OutsideSolver):
    def solve(self, problem, attempt):
        attempt.start()
        attempt.offer(problem.upper)
        attempt.offer(problem.lower)

class Absent(OutsideSolver):
    package = "no-such-package"
"""


def optimum(problem):
    ranges = [range(int(low), int(high) + 1) for low, high in zip(problem.lower, problem.upper)]
    points = map(problem.evaluate, itertools.product(*ranges))
    return (min if problem.sense == "min" else max)(p.objective for p in points if p.feasible)


def attempt_of(name, problem, time_limit=20.0, target=None):
    pytest.importorskip(MODULES[name])
    attempt = Attempt(problem, time_limit, 1, target)
    load_solver(name)().solve(problem, attempt)
    return attempt


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", EXACT)
def test_exact_solvers_find_the_optimum(name, model):
    attempt = attempt_of(name, MODELS[model])
    assert attempt.history[-1][1] == optimum(MODELS[model])
    assert attempt.n_rejected == 0


@pytest.mark.parametrize("sense", ["min", "max"])
def test_annealing_finds_the_optimum_with_squares_and_fixed_variables(sense):
    problem = Problem(C, Q=Q, constant=2, bounds=([0, 0, 1, 0], 1), sense=sense)
    attempt = attempt_of("dwave", problem, 0.05)
    assert attempt.history[-1][1] == optimum(problem)
    assert attempt.seconds >= 0.05


@pytest.mark.parametrize("name", MODULES)
def test_a_solver_stops_at_the_target(name):
    attempt = attempt_of(name, generators.max_cut(150, degree=40), 60.0, target=1)
    assert attempt.reached_target
    assert attempt.seconds < 60


@pytest.mark.parametrize(
    ("name", "problem", "reason"),
    [
        ("dwave", MODELS["knapsack"], "without rows"),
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


def test_a_third_party_adds_solvers_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_solvers.py").write_text(THIRD_PARTY)
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[lsframework.solvers]\nzeros = their_solvers:Zeros\nabsent = their_solvers:Absent\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    write_models(tmp_path / "models", "a")
    assert run(tmp_path, "solvers=[zeros,absent]", "time_limit=5") == 0
    _, zeros, absent = rows_of(tmp_path / "out")
    assert (zeros["objective"], zeros["message"]) == ("0.0", "1 of its solutions failed the check")
    assert (absent["status"], absent["gap"]) == ("skipped", "")
    assert absent["message"] == "no-such-package is not installed"
