"""Each recipe does its job. They run uncompiled here, which takes the same steps."""

import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import structured_models
from searches import Driven

import lsframework
from lsframework import Problem, generators
from lsframework.composition.registry import Registry
from lsframework.plugin import Operator, Shares, hookimpl
from lsframework.testing import check_plugin

ROOT = Path(__file__).parents[2]
#: With the overrides that make each act within a few steps.
RECIPES = {
    "random_restarts": ["strategies.random_restarts.patience=1"],
    "flip_tabu_search": [],
    "memetic_search": ["strategies.memetic_search.lifetime=1", "strategies.optimization=off"],
    "operator_bandit": ["selection.operator_bandit.pulls=3"],
    "milp_search": ["strategies.optimization=off"],
    "learnt_flips": ["selection.bms.random_moves=2"],
    "greedy_start": [],
    "tighten_bounds": [],
}
SHORT_TURNS = ["schedule.shares.turn_effort=1000"]


def recipe(name):
    return Registry([ROOT / "examples" / f"{name}.py"]).get(name).cls


def run(problem, steps, *plugins, overrides=(), **settings):
    return lsframework.solve(
        problem, overrides, plugins=plugins, max_steps=steps, time_limit=None, jit=False, **settings
    )


def test_the_cookbook_links_every_example():
    linked = re.findall(r"\]\(\.\./examples/(\w+)\.py\)", (ROOT / "docs/cookbook.md").read_text())
    assert set(linked) == {path.stem for path in ROOT.glob("examples/*.py")} >= set(RECIPES)


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipe_passes_the_kit(name, few_models):
    models = [generators.max_cut(6)]
    check_plugin(recipe(name), RECIPES[name], models=models, jit=False, steps=4, mixed=True)


def test_restarts_leave_a_valley_that_holds_the_default():
    # Each of the first 8 ones costs, and only from the 17th on is the sum below that of none.
    valley = Problem.qubo(16 * np.eye(30) - np.ones((30, 30)))
    assert run(valley, 150).objective == 0
    result = run(valley, 150, recipe("random_restarts")(patience=20), overrides=SHORT_TURNS)
    assert result.objective == 16 * 30 - 30**2
    assert 1 <= result.counters["random_restarts"]["restarts"] <= 3
    assert not result.replaced


def test_tabu_search_keeps_its_table_and_climbs_to_the_optimum(tmp_path):
    Q = np.random.default_rng(3).integers(-9, 10, (12, 12))
    points = np.array(list(itertools.product([0, 1], repeat=12)))

    def cost(x):
        return np.sum(x @ Q * x, axis=-1)

    class Checked(recipe("flip_tabu_search")):
        @hookimpl
        def on_move(self, state, move):
            assert list(self.gain) == list(cost(state.value) - cost(abs(state.value - np.eye(12))))

    result = run(Problem.qubo(Q), 100, Checked, trace=tmp_path / "steps.csv")
    assert result.objective == cost(points).min()
    steps = pd.read_csv(tmp_path / "steps.csv")
    # Without bars it would swing between a local optimum and its best neighbour.
    assert set(steps.operator) == {"checked"} and steps.objective[50:].nunique() > 10


def pool_with(problem, overrides, name, *points):
    """A search whose pool has these points, and the recipe's plugin in it."""
    driven = Driven(problem, overrides, plugins=[recipe(name)])
    for point in points:
        driven.state.add_to_pool(driven.state.jump_to(np.array(point, float)))
    return driven, driven.plugins[name]


def test_the_memetic_search_crosses_solutions_of_the_pool():
    overrides = [f"strategies.memetic_search.{key}" for key in ("lifetime=1", "mutation=0")]
    parents = [1] * 5 + [2] * 5, [1] * 5 + [3] * 5
    driven, plugin = pool_with(
        Problem([1] * 10, bounds=(0, 5)), overrides, "memetic_search", *parents
    )
    children = set()
    for driven.state.steps in range(1, 30):
        children.add(tuple(value for _, value in driven.changes(plugin.optimize(driven.state))))
    assert {child[:5] for child in children} == {(1,) * 5}
    assert {value for child in children for value in child[5:]} == {2, 3} and len(children) > 5


def test_path_relinking_finds_the_best_point_between_two_solutions():
    problem = Problem([-1, -1, -1, 1, 1, 1, -9], bounds=(0, 1))
    ends = [1, 0, 0, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0]
    driven, plugin = pool_with(problem, [], "path_relinking", *ends)
    for _ in range(10):
        plugin.optimize(driven.state)
    assert driven.state.pool.value(0).tolist() == [1, 1, 1, 0, 0, 0, 0]


def test_crossover_releases_what_the_solutions_disagree_on():
    parents = [1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1]
    driven, _ = pool_with(Problem([1] * 6, bounds=(0, 1)), [], "crossover", *parents)
    assert sorted(driven.state.neighborhood(0, 6)) == [0, 1, 4, 5]
    assert sorted(driven.state.neighborhood(0, 2)) in ([0, 1], [4, 5])


def test_crossover_and_path_relinking_work_beside_the_preset():
    plugins = [recipe("crossover"), recipe("path_relinking")]
    overrides = ["preset=best", "strategies.large_neighborhoods=off"]
    driven = Driven(structured_models.knapsacks(200, 20), overrides, jit=True, plugins=plugins)
    driven.run(30_000)
    assert driven.plugins["crossover"].subproblems > 0
    assert driven.search.controls.move_counts(driven.names.index("path_relinking"))["applied"] > 0


def test_the_bandit_learns_which_operator_helps():
    class Down(Operator):
        step = -1

        @hookimpl
        def random_move(self, state):
            state.propose(0, state.value[0] + self.step)

    class Up(Down):
        step = 1

    alone = ["operators=off", "tabu=off"]
    for sense, helps, harms in (("max", "up", "down"), ("min", "down", "up")):
        slope = Problem([1], bounds=(-1000, 1000), sense=sense)
        result = run(slope, 300, recipe("operator_bandit"), Down, Up, overrides=alone)
        assert abs(result.objective) == result.operators[helps]["applied"] == 300
        assert 0 < result.operators[harms]["evaluated"] < 40


def test_milp_solves_a_linear_model_at_once():
    profits, *weights = np.random.default_rng(0).integers(1, 50, (3, 7))
    points = np.array(list(itertools.product(range(4), repeat=7)))
    optimum = (points @ profits)[(points @ np.transpose(weights) <= 200).all(axis=1)].max()
    rows = (np.array(weights), -np.inf, 200)
    problem = Problem(profits, bounds=(0, 3), constraints=[rows], sense="max")
    alone = ["strategies.optimization=off"]
    assert run(problem, 1, recipe("milp_search"), overrides=alone).objective == optimum


def test_milp_moves_improve_a_quadratic_model_and_break_no_row(tmp_path):
    model, trace = lsframework.Model(), tmp_path / "steps.csv"
    a, b, c, d, e = (model.integer(name, -9, 9) for name in "abcde")
    model.add(a * c + e * e + d <= 12)
    model.add(a + b - d == 0)
    model.minimize(3 * a * b - 2 * a - b - 4 * c - d - e)
    alone = ["strategies.optimization=off"]
    run(model.to_problem(), 10, recipe("milp_search"), overrides=alone, trace=trace)
    steps = pd.read_csv(trace)
    assert set(steps.operator) == {"milp_search"} and not steps.violated_rows.any()
    assert (np.diff([0, *steps.objective]) < 0).all()


@pytest.mark.parametrize("name", ["milp_search", "tighten_bounds"])
def test_a_recipe_does_not_round_a_continuous_variable(name):
    problem = Problem([-1, -1], constraints=(4 * np.eye(2), 1, [3, 7]), integrality=[0, 1])
    result = run(problem, 20, recipe(name), overrides=RECIPES[name])
    assert result.x == pytest.approx([0.75, 1])


def test_the_learnt_move_finds_the_two_values_that_break_the_pattern():
    profits = np.random.default_rng(0).permutation(200) + 1
    problem = Problem(profits, bounds=(0, 1), constraints=[(np.ones(200), 100, 100)], sense="max")
    spoilt = (profits > 100) ^ np.isin(profits, [10, 190])
    learnt = recipe("learnt_flips")(candidates=1)
    result = run(problem, 1, learnt, overrides=["operators=off"], initial=spoilt)
    assert list(result.x) == list(profits > 100)


def test_the_greedy_start_is_a_solution_and_better_than_a_random_one():
    problem, start = generators.assignment(8), recipe("greedy_start")
    assert run(problem, 0).objective is None
    greedy, random = (
        sum(run(problem, 0, start(candidates=count), seed=seed).objective for seed in range(4))
        for count in (20, 1)
    )
    assert greedy < random


def test_tightening_follows_a_chain_of_rows_and_skips_quadratic_ones():
    model = lsframework.Model()
    x, y, z = model.integer("x", 1, np.inf), model.integer("y", -np.inf, np.inf), model.binary("z")
    model.add(2 * x + 3 * z <= 9)
    model.add(y - x == 2)
    model.add(x - 9 * x * z <= 1)
    model.minimize(x)
    tight = recipe("tighten_bounds")().presolve(model.to_problem()).problem
    assert (list(tight.lower), list(tight.upper)) == ([1, 3, 0], [4, 6, 1])


def test_tightening_cuts_off_no_solution():
    random, presolve = np.random.default_rng(0), recipe("tighten_bounds")().presolve
    points, n_narrowed = np.array(list(itertools.product(range(-4, 5), repeat=3))), 0
    for _ in range(50):
        A = random.integers(-30, 30, (2, 3)) / 10
        sides = A @ random.choice(points)
        rows = (A, sides - random.choice([0, 1, np.inf], 2), sides)
        tight = presolve(Problem(np.ones(3), bounds=(-4, 4), constraints=[rows])).problem
        solutions = points[
            ((points @ A.T >= rows[1] - 1e-9) & (points @ A.T <= sides + 1e-9)).all(1)
        ]
        assert (tight.lower <= solutions).all() and (solutions <= tight.upper).all()
        n_narrowed += (tight.upper - tight.lower < 8).any()
    assert n_narrowed > 25


def test_rins_keeps_what_the_solution_and_the_relaxation_agree_on():
    # The relaxation takes the first item and two thirds of the second, and the start the third.
    problem = Problem([-9, -7, -2, -1], bounds=(0, 1), constraints=([[3, 3, 1, 1]], 0, 5))
    overrides = [*structured_models.only("relaxation"), "strategies.relaxation.delay=0"]
    result = run(problem, 200, recipe("rins"), overrides=overrides, initial=[0, 0, 1, 0])
    assert result.x.tolist() == [1, 0, 1, 0]


def test_rins_gets_turns_beside_the_preset():
    settings = {"max_steps": 100_000, "time_limit": None, "plugins": [recipe("rins")]}
    overrides = ["preset=best", "strategies.large_neighborhoods=off"]
    result = lsframework.solve(structured_models.knapsacks(200, 20), overrides, **settings)
    assert result.counters["rins"]["subproblems"] > 0


def test_ucb_tries_each_neighborhood_and_then_prefers_the_successful_one():
    rule = recipe("ucb_neighborhoods")().adaptive_rule(None, "neighborhoods", Shares(3))
    chosen = []
    for _ in range(60):
        chosen.append(rule.choose(np.arange(3)))
        rule.learn(chosen[-1], 1.0, float(chosen[-1] == 1))
    assert chosen[:4] == [0, 1, 2, 1]
    assert 45 < chosen.count(1) < 58


def test_ucb_chooses_the_neighborhoods_of_the_preset():
    overrides = ["preset=best", "strategies.large_neighborhoods=off"]
    plugins = [recipe("ucb_neighborhoods")]
    driven = Driven(structured_models.knapsacks(200, 20), overrides, jit=True, plugins=plugins)
    driven.run(30_000)
    assert driven.plugins["propagation"].choice.shares.tries.min() > 0
