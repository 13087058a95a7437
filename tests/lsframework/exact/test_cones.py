import convex_models
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from searches import Driven

import lsframework
from lsframework import Problem, QuadraticConstraint
from lsframework.exact.cones import cones_of
from lsframework.exact.subproblems import task_of
from lsframework.exact.switches import switches
from lsframework.exact.tangents import Tangents
from lsframework.plugin import ExactSolver, Subproblem
from lsframework.search.controls import Controls


def through_cones(cones, point):
    """The objective, and whether the rows hold, with the least squares that the cones allow."""
    base, switch = (each @ np.append(point, 1) for each in cones[1:3])
    objective, violation = Tangents(cones.linear).evaluate(np.r_[point, base**2 / switch])
    return objective, bool(switch.min() > 0 and violation.max(initial=0) < 1e-9)


def continuous(n, **parts):
    return Problem(np.ones(n), integrality=0, **({"bounds": (-3, 3)} | parts))


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_cones_describe_sums_of_squares_and_second_order_rows(seed):
    random = np.random.default_rng(seed)
    factor, inner = random.normal(size=(2, 3, 5)) * (random.random((2, 3, 5)) < 0.7)
    shift, axis = random.normal(size=3), np.eye(5)[4]
    inner = np.c_[np.eye(3) + np.triu(inner[:, :3], 1), inner[:, 3], np.zeros(3)]
    # |inner @ x + shift|² + 1 ≤ (x₄ + 4)², written as a row that is at least something.
    cone = QuadraticConstraint(
        2 * (np.outer(axis, axis) - inner.T @ inner),
        8 * axis - 2 * shift @ inner,
        lb=shift @ shift + 1 - 16,
    )
    ball = QuadraticConstraint(2 * np.eye(5), random.normal(size=5), ub=15)
    problem = continuous(5, Q=2 * factor.T @ factor, constraints=[cone, ball])
    cones = cones_of(task_of(problem))
    for point in random.uniform(-3, 3, (10, 5)):
        objective, holds = through_cones(cones, point)
        truth = problem.evaluate(point)
        assert (objective, holds) == (pytest.approx(truth.objective, abs=1e-5), truth.feasible)


PRODUCT = np.array([[0.0, 1], [1, 0]])


@pytest.mark.parametrize("bounds", [(0, 3), (-3, 0)])
def test_the_bounds_choose_the_branch_of_a_hyperbola(bounds):
    problem = continuous(2, bounds=bounds, constraints=QuadraticConstraint(PRODUCT, lb=2))
    cones, corner = cones_of(task_of(problem)), np.full(2, sum(bounds))
    assert through_cones(cones, corner)[1]
    assert not through_cones(cones, corner / 3)[1]


@pytest.mark.parametrize(
    "parts",
    [
        {"Q": PRODUCT},
        {"Q": np.eye(2), "sense": "max"},
        {"constraints": QuadraticConstraint(np.eye(2), lb=1)},
        {"constraints": QuadraticConstraint(np.eye(2), lb=1, ub=1)},
        {"constraints": QuadraticConstraint(PRODUCT, ub=1)},
        {"constraints": QuadraticConstraint(np.diag([-2.0, 0]), [0, 1], ub=0)},
    ],
)
def test_other_models_have_no_cones(parts):
    assert cones_of(task_of(continuous(2, **parts))) is None


def test_a_switch_must_force_its_variable_to_0_from_both_sides():
    model = lsframework.Model()
    on = model.binary("on")
    shared, other = model.continuous_array("shared", 2)
    signed, capped = model.continuous_array("signed", 2, -np.inf)
    loose = model.continuous("loose")
    model.add(shared + 2 * other <= 5 * on)
    model.add(signed <= 3 * on)
    model.add(signed >= -3 * on)
    model.add(capped <= 3 * on)
    model.add(loose <= 1 + 3 * on)
    assert switches(task_of(model.to_problem())).tolist() == [-1, 0, 0, 0, -1, -1]


def answers(problem, set_task):
    state, solver = Driven(problem).state, ExactSolver()
    assert solver.is_convex(state)
    set_task(solver, state, Subproblem.whole(state))
    return finished(solver, state)


def finished(solver, state):
    found = []
    while solver.is_busy:
        found.append(solver.advance(state))
    return found


def test_the_relaxation_is_that_of_the_perspective():
    model = lsframework.Model()
    on, output = model.binary("on"), model.continuous("output", 0, 10)
    model.add(output <= 10 * on)
    model.add(output >= 1)
    model.minimize(4 * on + output * output + 7)
    *_, last = answers(model.to_problem(), lambda solver, _, part: solver.relax(part, 1e9))
    # The least of 4·on + 1 / on is at on = 1/2. Without the perspective, the bound is 8.4.
    assert last.bound == pytest.approx(11)
    assert last.point == pytest.approx([0.5, 1], abs=1e-3)


def test_a_descent_solves_the_quadratic_program():
    problem = continuous(3, Q=np.diag([2.0, 4, 8]), constraints=([1, 1, 1], 3.5, 3.5))
    found = answers(problem, lambda solver, _, part: solver.descend(part, 1e9, np.zeros(3)))
    assert found[-2].point == pytest.approx([2, 1, 0.5], abs=1e-6)


@pytest.mark.parametrize("form", convex_models.FORMS[:2])
@pytest.mark.parametrize("seed", range(3))
def test_outer_approximation_finds_the_optimum_and_claims_no_bound(form, seed):
    problem, optimum = convex_models.generators(form, seed)
    found = answers(problem, lambda solver, state, part: solver.search(state, part, 1e10))
    best = problem.evaluate([each for each in found if each.status == "solution"][-1].point)
    assert best.feasible
    assert best.objective == pytest.approx(optimum, rel=1e-6)
    assert (found[-1].status, found[-1].bound) == ("exhausted", -np.inf)


@pytest.mark.parametrize("form", convex_models.FORMS)
def test_the_preset_still_proves_a_convex_optimum(form):
    problem, optimum = convex_models.generators(form, count=3)
    result = lsframework.solve(problem, ["preset=best"], max_effort=2e10)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_the_wrong_branch_of_a_cone_proves_nothing():
    """The cones take the positive branch, whose best is 2√2. The optimum is −6."""
    problem = continuous(2, constraints=QuadraticConstraint(PRODUCT, lb=2))
    state, solver = Driven(problem).state, ExactSolver()
    state.best_objective = 2.83
    solver.search(state, Subproblem.whole(state), 1e10)
    assert finished(solver, state)[-1].status == "exhausted"
    solver.prove(state, 1e10)
    assert Controls(state).take_proof() is None
    assert finished(solver, state)[-1].bound == pytest.approx(-6)


def test_blocks_that_are_too_large_together_are_not_examined():
    chain = sparse.diags_array([2.0, -0.5, -0.5], offsets=[0, 1, -1], shape=(900, 900))
    assert cones_of(task_of(continuous(2700, Q=sparse.block_diag([chain] * 3)))) is None
