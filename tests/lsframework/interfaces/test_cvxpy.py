import contextlib
import itertools

import numpy as np
import pytest

from lsframework import ConfigError

cp = pytest.importorskip("cvxpy")
from lsframework.interfaces.cvxpy import Solver  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "ignore:Solution may be inaccurate", "ignore::RuntimeWarning:cvxpy", "ignore::FutureWarning"
)

A, B = np.array([[1.5, -1], [0.5, 2], [1, 1]]), np.array([4.2, -3.1, 0.3])
Q = np.array([[2, 1], [1, 3]])


def solve(problem, **options):
    return problem.solve(solver=Solver(preset=None, jit=False, max_steps=150), **options)


def searched(problem):
    return list(problem.solver_stats.extra_stats.variable_names)


def best_by_enumeration(problem, x):
    found = []
    for x.value in map(np.array, itertools.product(range(-3, 4), repeat=2)):
        if all(constraint.value() for constraint in problem.constraints):
            found.append(problem.objective.value)
    x.value = None
    return (max if isinstance(problem.objective, cp.Maximize) else min)(found)


INTEGER_MODELS = {
    "linear": lambda x: (cp.Maximize(B[:2] @ x + 7), [A @ x <= 4, x[1] <= np.inf]),
    "equation": lambda x: (cp.Minimize(cp.quad_form(x, Q) - 2), [x[0] - x[1] == 3]),
    "least squares": lambda x: (cp.Maximize(5 - cp.sum_squares(A @ x - B)), []),
    "indefinite": lambda x: (cp.Minimize(cp.quad_form(x, Q - 4, assume_PSD=True)), []),
    "ball": lambda x: (cp.Maximize(B[:2] @ x), [cp.sum_squares(x - 1) <= 5]),
    "ellipse": lambda x: (cp.Maximize(B[:2] @ x), [cp.quad_form(x, Q) + x[0] <= 9]),
    "cone": lambda x: (cp.Minimize(x[0] + 0.3 * x[1]), [cp.norm(A @ x) <= 2 * x[1] + 3]),
    "two cones": lambda x: (
        cp.Maximize(B[:2] @ x),
        [cp.norm(A @ x - B) <= 2.5, cp.square(x - [0, 1]) <= [5, 4]],
    ),
    "maximum": lambda x: (cp.Maximize(cp.sum(x)), [cp.max(A @ x) <= 3]),
}
MIXED_MODELS = {
    "absolute": lambda x: (cp.Minimize(cp.norm1(A @ x - B)), []),
    "squares": lambda x: (cp.Maximize(B[:2] @ x), [cp.sum(cp.square(x)) <= 5]),
    "finite set": lambda x: (cp.Maximize(x[0]), [cp.FiniteSet(x[0], [-2, 2])]),
}


def build(model):
    x = cp.Variable(2, integer=True, name="x")
    objective, constraints = model(x)
    return cp.Problem(objective, [*constraints, x >= -3, x <= 3]), x


@pytest.mark.parametrize("name", INTEGER_MODELS)
def test_an_integer_model_stays_one_and_is_solved(name):
    problem, x = build(INTEGER_MODELS[name])
    best = best_by_enumeration(problem, x)
    assert solve(problem) == pytest.approx(best)
    assert problem.solution.opt_val == pytest.approx(best)
    assert all(constraint.value() for constraint in problem.constraints)
    assert searched(problem) == ["x(0)", "x(1)"]


@pytest.mark.parametrize("name", [*INTEGER_MODELS, *MIXED_MODELS])
def test_a_feasible_start_is_a_solution(name):
    problem, x = build((INTEGER_MODELS | MIXED_MODELS)[name])
    start = {"equation": [3, 0], "two cones": [2, -1], "finite set": [-2, 1]}.get(name, [1, 0])
    x.value = np.array(start)
    value = problem.objective.value
    assert solve(problem, max_steps=0) == pytest.approx(value)
    assert problem.solution.opt_val == pytest.approx(value)
    assert x.value.tolist() == start


def test_a_cold_start_ignores_the_values():
    problem, x = build(INTEGER_MODELS["least squares"])
    x.value = np.array([2, 2])
    solve(problem, max_steps=0, warm_start=False)
    assert x.value.tolist() == [0, 0]


def test_matrices_bounds_parameters_and_continuous_variables():
    pick, flow = cp.Variable((2, 3), boolean=True, name="pick"), cp.Variable(bounds=[0.5, 2.25])
    gain = cp.Parameter((2, 3), value=np.array([[1, 5, 2], [1, 2, 6]]))
    objective = cp.Maximize(cp.sum(cp.multiply(gain, pick)) + flow)
    problem = cp.Problem(objective, [cp.sum(pick, axis=1) <= 1])
    solver = Solver(preset=None, jit=False, max_steps=150)
    assert problem.solve(solver=solver) == pytest.approx(13.25)
    assert pick.value.tolist() == [[0, 1, 0], [0, 0, 1]]
    assert problem.solver_stats.extra_stats.values["pick(0,1)"] == 1
    assert problem.solve(solver=solver, max_steps=0) == pytest.approx(13.25)
    gain.value = -gain.value
    assert problem.solve(solver=solver) == pytest.approx(2.25)


def test_only_variables_that_one_row_defines_are_substituted():
    x, defined, capped, inside = cp.Variable(integer=True), *(cp.Variable(name=n) for n in "dci")
    rows = [defined == x / 4 + 1, capped <= x + 0.5, capped >= 3, inside <= 9, x <= 5]
    problem = cp.Problem(cp.Minimize(x), [*rows, cp.SOC(x, cp.hstack([inside, 1]))])
    assert solve(problem) == 3
    assert (defined.value, capped.value) == (1.75, 3.5)
    assert "i" in searched(problem) and not {"d", "c"} & set(searched(problem))


def test_a_large_ball_keeps_its_last_digit():
    x = cp.Variable(integer=True)
    for side, best in ((10**12, 10**6), (10**12 - 1, 10**6 - 1)):
        assert solve(cp.Problem(cp.Maximize(x), [cp.sum_squares(x) <= side])) == best


def test_statuses():
    x = cp.Variable(2, boolean=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)))
    assert (solve(problem), problem.status) == (2, cp.OPTIMAL)
    problem = cp.Problem(problem.objective, [cp.sum(x) <= 1])
    assert (solve(problem), problem.status) == (1, cp.USER_LIMIT)
    assert problem.solver_stats.num_iters == 150
    problem = cp.Problem(problem.objective, [cp.sum(x) >= 3])
    assert (solve(problem), problem.status, x.value) == (-np.inf, cp.INFEASIBLE, None)
    problem = cp.Problem(problem.objective, [cp.sum(x) == 0.5])
    with pytest.raises(cp.SolverError, match=r"no solution .*\(time_limit\)"):
        solve(problem, max_steps=None, time_limit=0.01)


def test_refusals():
    x = cp.Variable(2, integer=True)
    with pytest.raises(cp.SolverError, match="needs ExpCone"):
        solve(cp.Problem(cp.Minimize(cp.log_sum_exp(x))))
    with pytest.raises(cp.SolverError, match="needs PSD"):
        solve(cp.Problem(cp.Minimize(cp.lambda_max(cp.diag(x)))))
    with pytest.raises(ConfigError, match="Did you mean 'time_limit'"):
        solve(cp.Problem(cp.Minimize(cp.sum_squares(x))), timelimit=1)


@pytest.mark.parametrize("unit", [1, 1e-4, 1e-8])
def test_a_small_norm_holds_as_a_limit_and_as_an_objective(unit):
    x = cp.Variable(2, integer=True)
    box, seen = [x >= -9, x <= 9], []
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(unit * x) <= 5 * unit, *box])
    assert solve(problem, callback=lambda solution: seen.append(solution.x)) == 7
    assert max(map(np.linalg.norm, seen)) <= 5
    result = problem.solver_stats.extra_stats
    assert result.steps == 150 and result.history[-1].objective == result.objective == -7
    problem = cp.Problem(cp.Minimize(cp.norm(unit * (x - [2.4, 7.7]))), box)
    solve(problem, max_steps=300)
    assert problem.solution.opt_val >= 0.499 * unit
    assert problem.status != cp.OPTIMAL or x.value.tolist() == [2, 8]


@pytest.mark.parametrize(
    ("root", "least"),
    [
        (lambda x: cp.sqrt(x[0]), 3e-4),
        (lambda x: cp.power(x[0], 1 / 16), 0.2),
        (cp.geo_mean, 0.5),
    ],
)
def test_a_root_of_zero_is_zero(root, least):
    x = cp.Variable(8, integer=True)
    problem = cp.Problem(cp.Minimize(x[0]), [root(x) >= least, x >= 0, x <= 10])
    assert problem.solve(solver=Solver(), target=1, time_limit=60) == 1
    assert root(x).value >= least


def test_a_start_that_misses_a_small_cone_is_no_solution():
    x = cp.Variable(2, value=[5e-4, 5e-4])
    with pytest.raises(cp.SolverError, match=r"no solution .*\(max_steps\)"):
        solve(cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= 1e-4]), max_steps=0)


def test_a_cone_that_rounding_has_moved_proves_nothing():
    x, centre = cp.Variable(2, integer=True), 1e9 + 0.5
    # Squared and rounded, it looks empty or far larger.
    problem = cp.Problem(cp.Minimize(0), [cp.norm(x - centre) <= 0.8, x >= 1e9, x <= 1e9])
    with contextlib.suppress(cp.SolverError):
        solve(problem)
    assert problem.status in (None, cp.USER_LIMIT)


def test_a_bound_with_a_factor_is_kept_to_the_last_digit():
    x = cp.Variable(integer=True, value=np.array(1e9 - 5))
    assert solve(cp.Problem(cp.Maximize(x), [1.1 * x <= 1.1e9])) == 1e9
    y = cp.Variable(value=np.array(9e-7))
    assert solve(cp.Problem(cp.Maximize(y), [1e6 * y <= 0]), max_steps=0) == 0
