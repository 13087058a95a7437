import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem, generators
from lsframework.plugin import NO_MOVE, OwnPoint, Strategy, hookimpl, plain_python
from lsframework.search import own_point
from lsframework.testing import generated_models

MODELS = [*generated_models(1)[::3], *generated_models(1, mixed=True)[::2]]


def point_on(problem, **options):
    driven = Driven(problem, **options)
    return driven, driven.state, OwnPoint(driven.state)


def change_at_random(point, random):
    variable = int(random.integers(point.n_variables))
    step = random.integers(-3, 4) if point.is_integer[variable] else random.normal()
    point.assign(variable, point.clamp(variable, point.value[variable] + step))


def assert_sums_hold(problem, point):
    """Against the problem's own evaluation, and a search that starts at these values."""
    fresh = Driven(problem, start=point.value.copy()).state
    sign = 1 if problem.sense == "min" else -1
    assert point.objective == pytest.approx(sign * problem.evaluate(point.value).objective)
    for name in ("slope", "entry_slope", "excess", "total_violation"):
        assert getattr(point, name) == pytest.approx(getattr(fresh, name), abs=1e-7)
    assert sorted(point.violated_rows()) == sorted(fresh.violated_rows())


@pytest.mark.parametrize("problem", MODELS)
def test_nested_marks_are_undone_and_the_state_stays(problem):
    _, state, point = point_on(problem)
    random, start, marks = np.random.default_rng(0), state.value.copy(), []
    for _ in range(3):
        marks.append((point.mark(), point.value.copy()))
        for _ in range(8):
            change_at_random(point, random)
    assert_sums_hold(problem, point)
    assert np.array_equal(state.value, start)
    for mark, values in reversed(marks):
        point.undo(mark)
        assert np.array_equal(point.value, values)
        assert_sums_hold(problem, point)


@pytest.mark.parametrize("n_steps", [1, 40])
@pytest.mark.parametrize("problem", MODELS[::2])
def test_it_resumes_offers_and_follows_however_far_the_state_went(problem, n_steps):
    driven, state, point = point_on(problem)
    random = np.random.default_rng(0)
    for _ in range(3):
        change_at_random(point, random)
        own = point.value.copy()
        driven.run(n_steps)
        assert np.array_equal(point.value, own)
        differences = {v: own[v] for v in np.flatnonzero(own != state.value)}
        assert dict(driven.changes(point.offer())) == differences
        mark = point.mark()
        point.follow()
        assert np.array_equal(point.value, state.value) and point.offer() == NO_MOVE
        assert_sums_hold(problem, point)
        point.undo(mark)
        assert dict(driven.changes(point.offer())) == differences


def test_it_moves_to_a_stored_point_within_the_bounds():
    _, _, point = point_on(Problem([1, 2, 3], bounds=(0, 5)))
    point.move_to(np.array([2.0, 0.0, 9.0]))
    assert point.value.tolist() == [2, 0, 5] and point.objective == 17


def test_a_linear_cost_replaces_the_objective_and_outlasts_a_recomputation():
    problem = Problem([1, 2], Q=[[2, 4], [4, 2]], bounds=(0, 1e15))
    state = Driven(problem, start=[1, 1]).state
    point = OwnPoint(state, [0.5, -3])
    point.assign(0, 3)
    assert point.objective == state.objective + 1 and point.objective_change(1, 2) == -3
    point.assign(1, 1e15)
    point.assign(1, 2)
    assert point.objective == state.objective - 2 and point.slope.tolist() == [0.5, -3]
    with pytest.raises(ValueError, match="one finite cost"):
        OwnPoint(state, [1.0])


def test_effort_goes_by_the_changes_and_not_by_the_size():
    def effort(size):
        driven, state, point = point_on(Problem(-np.ones(size), bounds=(0, 1)))
        driven.run(3)
        before = state.effort
        point.follow()
        point.assign(0, 1 - point.value[0])
        point.offer()
        return state.effort - before

    assert 0 < effort(2000) == effort(200)


@pytest.mark.parametrize(
    ("cost", "size", "far"), [(1, 1, 1e15), (1e15, 1, 1), (1, 1e15, 1)], ids=str
)
def test_a_huge_term_that_is_undone_leaves_no_trace(cost, size, far):
    row = LinearConstraint([[size, 0.1]], ub=0.3)
    problem = Problem([cost, 0.1], bounds=(0, 1e15), constraints=row)
    _, _, point = point_on(problem, start=[0, 3])
    mark = point.mark()
    point.assign(0, far)
    point.undo(mark)
    assert_sums_hold(problem, point)


def test_small_errors_are_removed_at_intervals():
    problem = Problem([0.1, 0.7], bounds=(0, 9))
    _, _, point = point_on(problem)
    point.objective += 1e-3
    for change in range(11_000):
        point.assign(0, 1 + change % 2)
    assert_sums_hold(problem, point)


def test_undo_reaches_as_far_as_promised_and_refuses_more(monkeypatch):
    monkeypatch.setattr(own_point, "UNDO_DEPTH", 7)
    _, _, point = point_on(Problem([1], bounds=(0, 99)))
    marks = []
    for value in range(1, 21):
        marks.append(point.mark())
        point.assign(0, value)
    point.undo(marks[16])
    with pytest.raises(ValueError, match="so far"):
        point.undo(marks[11])
    with pytest.raises(ValueError, match="result of mark"):
        point.undo(marks[17])
    assert point.value[0] == 16
    point.undo(marks[12])
    assert point.value[0] == 12


def test_bad_input_is_refused_and_changes_nothing():
    _, state, point = point_on(Problem([1, 2], bounds=(0, 5)))
    for variable, value, text in [(2, 1, "exist"), (0, 6, "bounds"), (0, 0.5, "no integer")]:
        with pytest.raises((IndexError, ValueError), match=text):
            point.assign(variable, value)
    with pytest.raises(ValueError, match="one value for each"):
        point.move_to(np.ones(3))
    with pytest.raises(ValueError, match="read-only"):
        point.value[0] = 1
    with pytest.raises(TypeError, match="takes the state"):
        OwnPoint(state.problem)
    assert point.offer() == NO_MOVE
    with pytest.raises(ValueError, match="serves all threads"):
        state.shared(OwnPoint)


def test_a_subclass_hears_of_every_change():
    class Summing(OwnPoint):
        def after_row_change(self, row, before, after):
            self.total += after - before

    driven = Driven(models.linear_model(1))
    point = Summing(driven.state)
    point.total = point.excess.sum()
    driven.run(5)
    point.follow()
    assert point.mark() > 0 and point.total == point.excess.sum()


class Descent(Strategy):
    """Tries flips in machine code, and takes the bad ones back in plain Python."""

    @hookimpl
    def setup(self, state):
        self.point = OwnPoint(state)

    @hookimpl
    def optimize(self, state):
        point, variable = self.point, state.random_below(state.n_variables)
        mark, before = point.mark(), point.objective
        point.assign(variable, 1 - point.value[variable])
        self.judge(mark, before)
        return point.offer()

    @plain_python
    def judge(self, mark, before):
        if self.point.n_violated or self.point.objective > before:
            self.point.undo(mark)


def test_a_checked_compiled_run_agrees_with_plain_python():
    problem = generators.quadratic_knapsack(30)
    plain, compiled = (
        lsframework.solve(problem, plugins=[Descent], max_steps=60, time_limit=None, **settings)
        for settings in ({"jit": False}, {"debug": True})
    )
    assert plain.objective == compiled.objective > 0
    assert np.array_equal(plain.x, compiled.x)
