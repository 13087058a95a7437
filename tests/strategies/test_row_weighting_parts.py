"""Row weighting in a member that has operators, a scorer, a weighting scheme or a tabu rule."""

import numpy as np
import pytest
import structured_models as models
from scipy.optimize import LinearConstraint
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.generators import integer_qcqp
from lsframework.plugin import Operator, Scorer, Tabu, Weighting, hookimpl

MEMBER = [*models.only(), "members.rows.strategies=row_weighting"]
NAME, BLOCK = "rows.row_weighting", 20


def member(**parts):
    return [*MEMBER, *(f"members.rows.{group}={name}" for group, name in parts.items())]


def cover():
    random = np.random.default_rng(0)
    covers = LinearConstraint(random.random((30, 60)) < 0.15, lb=1)
    return Problem(random.integers(1, 20, 60), bounds=(0, 1), constraints=covers)


def blocks():
    """Three blocks of variables, each of which must be equal. The first is the cheapest cover."""
    links = np.kron(np.eye(3), np.eye(BLOCK)[1:] - np.eye(BLOCK)[:-1])
    rows = [LinearConstraint(links, 0, 0), LinearConstraint(np.ones(3 * BLOCK), lb=BLOCK)]
    return Problem(np.repeat([1, 2, 3], BLOCK), bounds=(0, 1), constraints=rows)


def offer_block(state, variable, value):
    for other in range(BLOCK):
        state.add(variable // BLOCK * BLOCK + other, value)
    state.offer()


class FillBlock(Operator):
    @hookimpl
    def moves_for_row(self, state, row):
        assert state.violation(row, state.excess[row]) > 0
        for variable in state.variables_of(row)[::BLOCK]:
            offer_block(state, variable, 1.0)


class EmptyBlock(Operator):
    @hookimpl
    def moves_for_variable(self, state, variable):
        offer_block(state, variable, 0.0)


class EmptyAnyBlock(Operator):
    @hookimpl
    def random_move(self, state):
        offer_block(state, state.random_below(state.n_variables), 0.0)


class Favoring(Weighting):
    """Makes one row heavy, whether it holds or not."""

    row: int = 0

    @hookimpl
    def setup(self, state):
        self.n_calls = 0

    @hookimpl
    def update_weights(self, state):
        assert state.n_violated > 0
        self.n_calls += 1
        state.weight[self.row] = 5.0


class BarFirst(Tabu):
    @hookimpl
    def is_tabu(self, state, move):
        return 0 in state.moved_variables(move)


class PreferLast(Scorer):
    @hookimpl
    def score_infeasible(self, state, move):
        return state.moved_variables(move)[0] - 100.0


@pytest.mark.parametrize(
    ("name", "operator", "start"),
    [
        ("fill_block", FillBlock, 0),
        ("empty_block", EmptyBlock, 1),
        ("empty_any_block", EmptyAnyBlock, 1),
    ],
)
def test_an_operator_that_knows_the_model_improves_the_search(name, operator, start):
    options = {"max_steps": 10, "jit": False, "initial": np.full(3 * BLOCK, start)}
    helped = lsframework.solve(blocks(), member(operators=name), plugins=[operator], **options)
    # A tabu rule makes the state follow, so that a step is as long as with the operator.
    alone = lsframework.solve(blocks(), member(tabu="reversal"), **options)
    assert helped.status == "feasible" and helped.objective <= 2 * BLOCK
    assert alone.status != "feasible" or alone.objective > helped.objective
    assert helped.operators[f"rows.{name}"]["applied"] > 0


@pytest.mark.parametrize("heavy", range(2))
def test_the_weighting_scheme_decides_which_row_gives_way(heavy):
    # The rows x <= 0 and x >= 1 contradict each other, so only their weights give x a score.
    rows = LinearConstraint([[1], [1]], [-np.inf, 1], [0, np.inf])
    overrides = [*member(weighting="favoring"), f"members.rows.weighting.favoring.row={heavy}"]
    driven = Driven(Problem([0], bounds=(0, 1), constraints=rows), overrides, plugins=[Favoring])
    driven.run(20)
    point = driven.plugins[NAME].point
    assert driven.plugins["rows.favoring"].n_calls > 0
    assert list(point.weight) == [[5, 1], [1, 5]][heavy]
    assert point.score[0] == (5 - 1) * 1.5 * (1 if point.value[0] != heavy else -1)


def test_the_weighting_scheme_changes_the_steps():
    def steps(weighting, plugins=()):
        driven = Driven(cover(), member(weighting=weighting), plugins=plugins)
        driven.run(100)
        return list(driven.plugins[NAME].point.moved_at)

    assert steps("favoring", [Favoring]) != steps("additive")


@pytest.mark.parametrize(
    ("parts", "plugins", "expected"),
    [
        ({"weighting": "additive"}, [], [1, 0, 0]),
        ({"tabu": "bar_first"}, [BarFirst], [0, 1, 0]),
        ({"tabu": "bar_first", "operators": "sat"}, [BarFirst], [0, 1, 0]),
        ({"scorers": "prefer_last"}, [PreferLast], [0, 0, 1]),
    ],
)
def test_the_tabu_rule_and_the_scorer_decide_on_a_repair(parts, plugins, expected):
    problem = Problem([1, 1, 1], bounds=(0, 1), constraints=LinearConstraint([[4, 3, 2]], lb=4))
    driven = Driven(problem, member(**parts), plugins=plugins)
    driven.run(1)
    assert driven.point == expected


def test_shared_parts_are_not_used():
    def search(overrides, name):
        driven = Driven(cover(), overrides)
        driven.run(30)
        point = driven.plugins[name].point
        return point.n_steps, list(point.value), driven.state.effort

    shared = ["tabu=reversal", "weighting=paws", "operators=all"]
    alone = search([*models.only("row_weighting"), *shared], "row_weighting")
    assert alone == search([*MEMBER, *shared], NAME)
    assert alone[0] > 30


@pytest.mark.parametrize("is_optimal", [False, True])
def test_a_turn_leaves_the_state_where_it_was_or_at_a_better_solution(is_optimal):
    problem = Problem([1, 2, 3], bounds=(0, 1), constraints=LinearConstraint([[1, 1, 1]], lb=2))
    start = [1, 1, 0] if is_optimal else [1, 1, 1]
    driven = Driven(problem, member(weighting="paws"), start=start)
    driven.run(1)
    strategy, n_infeasible = driven.plugins[NAME], 0
    while strategy.turn_end > 0:
        assert driven.point == list(strategy.point.value)
        n_infeasible += driven.state.n_violated > 0
        driven.run(1)
    assert n_infeasible > 0 and driven.point == [1, 1, 0]


def test_with_all_parts_it_makes_the_same_steps_compiled():
    parts = member(operators="sat", scorers="penalized", weighting="additive", tabu="reversal")
    plain, compiled = Driven(cover(), parts), Driven(cover(), parts, jit=True)
    assert len(plain.run(200)) == len(compiled.run(200)) > 100
    assert plain.point == compiled.point and plain.state.effort == compiled.state.effort


def test_it_finds_the_cheapest_cover():
    parts = member(operators="sat", weighting="additive", tabu="reversal")
    result = lsframework.solve(cover(), parts, max_steps=30_000)
    assert result.objective == models.linear_optimum(cover())


def test_it_satisfies_quadratic_rows():
    parts = member(operators="sat", weighting="paws")
    result = lsframework.solve(integer_qcqp(30), parts, max_steps=1000, jit=False)
    assert result.status == "feasible"
