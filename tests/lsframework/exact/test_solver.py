"""The exact solver as a part: its sub-problems, its answers, its pauses and its failures."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
import structured_models as models
from scipy import sparse
from searches import Driven

import lsframework
from lsframework import Problem, QuadraticConstraint
from lsframework.exact import process as solver_process
from lsframework.exact.subproblems import Subproblems
from lsframework.generators import integer_qcqp
from lsframework.plugin import ExactSolver, Subproblem, changed
from lsframework.search.controls import Controls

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
        monkeypatch.setattr(solver_process, "_CAN_FORK", False)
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


def answers(solver, state):
    found = []
    while solver.is_busy:
        found.append(solver.advance(state))
    return found


def test_a_search_gives_whole_points_and_then_a_bound():
    problem = models.knapsacks(8, 2)
    state, solver = Driven(problem).state, ExactSolver()
    upper = np.r_[0, 0, np.ones(6)]
    solver.search(state, Subproblem.within(state, state.lower, upper), np.inf)
    *solutions, last = answers(solver, state)
    optimum = models.linear_optimum(changed(problem, upper=upper))
    assert problem.evaluate(solutions[-1].point).objective == optimum
    assert last.status == "exhausted"
    assert abs(last.bound) == pytest.approx(abs(optimum))
    assert state.effort > last.work > 0


def test_a_relaxation_comes_with_its_reduced_costs():
    cost, row = np.array([-5.0, -4, -1, -9]), [[2, 3, 4, 1]]
    state = Driven(Problem(cost, bounds=(0, 1), constraints=(row, 0, 4))).state
    solver = ExactSolver()
    solver.relax(Subproblem.within(state, np.array([0, 0, 0, 1]), state.upper), 1e9)
    (answer,) = answers(solver, state)
    assert answer.point == pytest.approx([1, 1 / 3, 0, 1])
    assert answer.bound == pytest.approx(-5 - 4 / 3 - 9)
    assert answer.reduced_cost == pytest.approx([-5 + 8 / 3, 0, -1 + 16 / 3, 0])


def test_bounds_that_leave_no_solution_need_no_process():
    state, solver = Driven(models.assignment(3)).state, ExactSolver()
    solver.search(state, Subproblem.within(state, state.lower, state.lower), 1e9)
    assert answers(solver, state) == [("exhausted", None, np.inf, None, 0, "")]


def test_misuse_is_named():
    state, solver = Driven(models.coloring(3, 2)).state, ExactSolver()
    with pytest.raises(ValueError, match="needs a task"):
        solver.advance(state)
    with pytest.raises(ValueError, match="without products"):
        solver.search(state, Subproblem.whole(state), 1e9, by="HiGHS")
    solver.relax(Subproblem.whole(state), 1e9)
    with pytest.raises(ValueError, match="without products"):
        solver.advance(state)
    with pytest.raises(ValueError, match="NaN"):
        Subproblem.within(state, state.relaxed_value, state.upper)


def test_a_node_with_an_unbounded_lp_uses_its_work_up():
    objective, row = np.zeros((2, 4, 4))
    objective[0, 1] = row[2, 3] = 2
    problem = Problem(
        [-1, 1, 2, 2],
        Q=objective,
        bounds=([-np.inf, -np.inf, -3, -3], [np.inf, np.inf, 3, 3]),
        integrality=[1, 0, 0, 1],
        constraints=QuadraticConstraint(row, [1, -3, -2, 3], 1.4, 2.4),
    )
    state, solver = Driven(problem).state, ExactSolver()
    solver.search(state, Subproblem.whole(state), 3e7, cutoff=-76.0001)
    assert answers(solver, state)[-1].work < 6e7


SILENT = "import time; time.sleep(99)"


def test_a_run_by_the_clock_goes_on_beside_a_silent_solver(worker):
    worker(SILENT)
    state, solver = Driven(models.knapsacks(8, 2)).state, ExactSolver()
    Controls(state).let_the_clock_interrupt_solvers()
    solver.search(state, Subproblem.whole(state), 1e9)
    assert [solver.advance(state).status for _ in range(2)] == ["paused", "paused"]
    assert state.effort == 2 * 4e7


def test_a_run_that_must_repeat_drops_a_silent_solver(worker, monkeypatch):
    worker(SILENT)
    monkeypatch.setattr(solver_process, "_PATIENCE_SECONDS", 0.3)
    state, solver = Driven(models.knapsacks(8, 2)).state, ExactSolver()
    solver.search(state, Subproblem.whole(state), 1e9)
    with pytest.warns(UserWarning, match="this seed may not repeat"):
        assert [answer.status for answer in answers(solver, state)] == ["unfinished"]
    assert solver.failures == 0


def test_a_suspended_solver_finishes_its_task(monkeypatch):
    monkeypatch.setattr(solver_process, "_TURN_SECONDS", 0.0001)
    monkeypatch.setattr(solver_process, "_POLL_SECONDS", 0.0001)
    problem = models.knapsacks(20, 3)
    state, solver = Driven(problem).state, ExactSolver()
    Controls(state).let_the_clock_interrupt_solvers()
    solver.search(state, Subproblem.whole(state), np.inf)
    found = answers(solver, state)
    assert sum(answer.status == "paused" for answer in found) > 5
    assert abs(found[-1].bound) == pytest.approx(abs(models.linear_optimum(problem)))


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
    monkeypatch.setattr(solver_process, "_originals", {})
    with pytest.warns(UserWarning, match="ImportError: a library is missing"):
        lsframework.solve(models.knapsacks(30, 3), ALONE, max_steps=5000)


def test_a_wrong_solution_is_not_kept_and_proves_nothing(worker):
    worker(
        "while task := pickle.load(sys.stdin.buffer):\n"
        "    for message in ('solution', task['upper']), ('exhausted', 10**6, -1e9):\n"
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
