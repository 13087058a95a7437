"""The exact solver as a part: its sub-problems, its proofs, and its failures."""

import os
import subprocess
import sys
import time
from collections import defaultdict

import numpy as np
import pytest
import structured_models as models
from scipy import sparse
from searches import Driven

import lsframework
from lsframework import Problem, QuadraticConstraint
from lsframework.exact import process as solver_process
from lsframework.exact.subproblems import Subproblems
from lsframework.exact.worker.scip import search
from lsframework.generators import integer_qcqp

AT_ONCE = "strategies.large_neighborhoods.delay=0"
ALONE = [*models.only("large_neighborhoods"), AT_ONCE]


@pytest.fixture
def worker(monkeypatch, tmp_path):
    """Puts a script in the place of the solvers."""

    def replace(text):
        ready = "import pickle, sys; pickle.dump(('ready',), sys.stdout.buffer); sys.stdout.flush()"
        (tmp_path / "worker.py").write_text(f"{ready}\n{text}")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(solver_process, "_WORKER", "worker")
        monkeypatch.setattr(solver_process, "_idle", [])

    return replace


@pytest.mark.parametrize("seed", range(4))
def test_a_subproblem_has_the_objective_and_the_rows_of_the_whole(seed):
    problem, random = integer_qcqp(10, seed=seed), np.random.default_rng(seed)
    center = lsframework.solve(problem, max_steps=500).x.astype(float)
    is_free = random.random(10) < 0.5
    lower, upper = (np.where(is_free, bound, center) for bound in (problem.lower, problem.upper))
    state = Driven(problem).state
    part = Subproblems(state).within(state, lower, upper)
    task, sign = part.task, 1 if problem.sense == "min" else -1
    n_rows, (row, first, second, coefficient) = len(task["row_lower"]), task["products"]
    rows = sparse.csr_array(
        (task["data"], task["indices"], task["indptr"]), (n_rows, len(task["cost"]))
    )
    for _ in range(30):
        steps = random.integers(-1, 2, len(part.variables))
        x = np.clip(center[part.variables] + steps, task["lower"], task["upper"])
        products = np.bincount(row % (n_rows + 1), coefficient * x[first] * x[second], n_rows + 1)
        whole, left = problem.evaluate(part.completed(x)), rows @ x + products[:-1]
        assert task["cost"] @ x + products[-1] + part.constant == pytest.approx(
            sign * whole.objective
        )
        assert np.all((task["row_lower"] <= left) & (left <= task["row_upper"])) == whole.feasible


@pytest.mark.parametrize("seed", range(10))
def test_a_proof_ends_the_run_and_names_its_prover(seed):
    problem = models.linear_model(seed, 16, 9)
    result, optimum = lsframework.solve(problem, ALONE), models.linear_optimum(problem)
    assert result.objective == pytest.approx(optimum)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.stop_reason == "proved"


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


def test_a_work_limit_may_grow_without_end():
    state, solver = Driven(models.knapsacks(8, 2)).state, solver_process.SolverProcess()
    settings = {"job": "search", "has_solution_nearby": False, "cutoff": np.inf, "seed": 0}
    solver.submit(Subproblems(state).whole(state) | settings | {"work": np.inf})
    while (outcome := solver.receive(state, np.inf)[0]) == "solution":
        pass
    assert outcome == "exhausted"


def test_heuristics_are_aggressive_only_until_the_first_solution(monkeypatch):
    import pyscipopt

    tasks, settings, submit = [], [], solver_process.SolverProcess.submit

    def recorded(solver, task):
        tasks.append(task)
        submit(solver, task)

    class Model(pyscipopt.Model):
        def setHeuristics(self, setting):
            settings.append(setting)

    monkeypatch.setattr(solver_process.SolverProcess, "submit", recorded)
    monkeypatch.setattr(pyscipopt, "Model", Model)
    lsframework.solve(models.job_shop(4), ALONE)
    first, *_, last = (
        task for task in tasks if task["job"] == "search" and "is_strict" not in task
    )
    for task in first, last:
        search(task | {"work": 0, "has_solution_nearby": False}, lambda *_: np.inf)
    assert first["cutoff"] == np.inf > last["cutoff"]
    assert settings == [pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE]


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


def test_the_search_outlives_a_solver_that_crashes(worker):
    worker("import os; os.abort()")
    overrides = [*models.only("large_neighborhoods", "row_weighting"), AT_ONCE]
    with pytest.warns(UserWarning, match="goes on without it"):
        result = lsframework.solve(models.knapsacks(30, 3), overrides, max_steps=50_000)
    assert (result.status, result.stop_reason) == ("feasible", "max_steps")
    assert result.counters["large_neighborhoods"]["failures"] == 3


def test_the_warning_names_the_solvers_error(monkeypatch, tmp_path):
    for name in "highspy", "pyscipopt":
        (tmp_path / f"{name}.py").write_text("raise ImportError('a library is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(solver_process, "_idle", [])
    with pytest.warns(UserWarning, match="ImportError: a library is missing"):
        lsframework.solve(models.knapsacks(30, 3), ALONE, max_steps=5000)


def test_a_wrong_solution_is_not_kept_and_proves_nothing(worker):
    worker(
        "while task := pickle.load(sys.stdin.buffer):\n"
        "    for message in ('solution', task['upper']), ('exhausted', 10**6, task['cost'] @ task['upper']):\n"
        "        pickle.dump(message, sys.stdout.buffer)\n"
        "        sys.stdout.buffer.flush()\n"
    )
    result = lsframework.solve(models.assignment(3), ALONE, max_steps=100)
    assert (result.objective, result.stop_reason) == (None, "max_steps")


def test_a_solver_that_never_answers_is_killed_at_the_limit(worker, tmp_path):
    pid_file = tmp_path / "pid"
    worker(f"import os, time; open({str(pid_file)!r}, 'w').write(str(os.getpid())); time.sleep(99)")
    result = lsframework.solve(models.knapsacks(30, 3), ALONE, time_limit=1)
    assert result.stop_reason == "time_limit"
    with pytest.raises(ProcessLookupError):
        for _ in range(500):
            os.kill(int(pid_file.read_text()), 0)
            time.sleep(0.01)


def test_the_solvers_are_never_imported_by_the_search_itself():
    code = (
        "import sys, lsframework, lsframework.generators as g\n"
        f"lsframework.solve(g.assignment(3), {ALONE}, jit=False)\n"
        "sys.exit(bool({'pyscipopt', 'highspy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_preset_local_has_no_exact_solver():
    problem = models.knapsacks(10, 2)
    local, best = (set(Driven(problem, [f"preset={name}"]).names) for name in ("local", "best"))
    assert best - local == {"relaxation", "large_neighborhoods", "relaxation_guided"}
    assert local < best
