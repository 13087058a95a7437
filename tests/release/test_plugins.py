"""Plugins that were written for a release still run and act."""

import csv
import re
from pathlib import Path

import pytest
import structured_models

import lsframework
from lsframework import generators
from lsframework.plugin import Operator, Scorer, Strategy, hookimpl
from lsframework.testing import check_plugin

PLUGINS = {path.stem: path for path in Path(__file__).parent.glob("*/plugins/*.py")}
KNAPSACK = generators.quadratic_knapsack(20)
MIXED = lsframework.Problem(
    [-1, -2, -3],
    Q=[[0, 1, 0], [1, 0, 0], [0, 0, 2]],
    bounds=(0, [1, 1, 2.5]),
    constraints=([1, 1, 1], 0.5, 2.25),
    integrality=[1, 0, 0],
)


def labelling():
    model = lsframework.Model()
    x = model.binaries("x", (6, 3))
    for group in x:
        model.add(group.sum() == 1)
    model.minimize((x[:-1] * x[1:]).sum() + (x * [1, 5, 9]).sum())
    return model.to_problem()


def copy_of(name, tmp_path):
    """A copy of a built-in plugin needs a name of its own."""
    source = PLUGINS[f"copied_{name}"].read_text()
    for cls in re.findall(r"^class (\w+)", source, re.MULTILINE):
        source = re.sub(rf"\b{cls}\b", f"My{cls}", source)
    (tmp_path / "mine.py").write_text(source)
    return tmp_path / "mine.py"


def moves(tmp_path, problem, overrides=(), plugins=(), jit=False):
    """The plugin and the changes of each step of a short run."""
    trace = tmp_path / "trace.csv"
    settings = {"max_steps": 120, "time_limit": None, "trace": trace, "jit": jit}
    result = lsframework.solve(problem, overrides, plugins=plugins, **settings)
    assert problem.evaluate(result.x).feasible
    rows = csv.DictReader(trace.read_text().splitlines())
    return [(row["operator"], row["move"]) for row in rows]


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("pair_flip", generators.max_cut(20)),
        ("my_swap", KNAPSACK),
        ("late_acceptance", KNAPSACK),
        ("flip_tabu_search", generators.max_cut(20)),
        ("learnt_flips", KNAPSACK),
    ],
)
def test_its_moves_are_applied(name, problem, tmp_path):
    assert name in dict(moves(tmp_path, problem, plugins=[PLUGINS[name]]))


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("random_restarts", ["strategies.random_restarts.patience=5"]),
        ("memetic_search", ["strategies.memetic_search.lifetime=5"]),
        ("milp_search", []),
        ("neighborhood_kicks", ["neighborhoods=along_rows"]),
    ],
)
def test_it_gets_turns_beside_the_default(name, overrides, tmp_path):
    overrides = [*overrides, "schedule.shares.turn_effort=1000"]
    made = dict(moves(tmp_path, KNAPSACK, overrides, [PLUGINS[name]]))
    assert {name, "exp"} <= made.keys()


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("aging_score", "scorers.aging_score.bonus=1000"),
        ("scaling_weights", "weighting.scaling_weights.growth=1000"),
        ("kicked_mode", "strategies.kicked_mode.period=2"),
        ("operator_bandit", "selection.operator_bandit.pulls=2"),
        ("greedy_start", "start.greedy_start.candidates=1"),
        ("my_start", "start.my_start.reach=0"),
    ],
)
def test_its_parameter_shapes_the_run(name, setting, tmp_path):
    files = [PLUGINS[name]]
    problem = generators.assignment(4) if name == "scaling_weights" else KNAPSACK
    assert moves(tmp_path, problem, [setting], files) != moves(tmp_path, problem, [], files)


@pytest.mark.parametrize(
    ("schedule", "setting"),
    [
        ("my_schedule", "schedule.my_schedule.turn_effort=1000"),
        ("favoring_shares", "schedule.favoring_shares.favor=0.9"),
        ("favoring_shares", "neighborhoods.my_neighborhood.jump=1"),
    ],
)
def test_a_schedule_and_a_neighborhood_shape_the_run(schedule, setting, tmp_path):
    files = [PLUGINS[name] for name in ("neighborhood_kicks", "my_neighborhood", schedule)]
    assert moves(tmp_path, KNAPSACK, [setting], files) != moves(tmp_path, KNAPSACK, [], files)


def test_a_copy_of_a_built_in_neighborhood_releases_variables(tmp_path):
    files = [PLUGINS["neighborhood_kicks"], PLUGINS["favoring_shares"]]
    files.append(copy_of("connected", tmp_path))
    assert "neighborhood_kicks" in dict(moves(tmp_path, KNAPSACK, plugins=files))


@pytest.mark.parametrize(
    ("name", "upper"),
    [("tighten_bounds", [3, 7, 9]), ("my_presolve", [9, 9, 0]), ("dependents", [9, 9])],
)
def test_a_presolve_changes_what_the_search_sees(name, upper, tmp_path):
    seen = []

    class Inspector(Operator):
        @hookimpl
        def setup(self, state):
            seen.append(list(state.upper))

        @hookimpl
        def random_move(self, state):
            pass

    problem = lsframework.Problem([-3, -1, 1], bounds=(0, 9), constraints=([2, 1, 0], 7, 7))
    plugins = [PLUGINS.get(name) or copy_of(name, tmp_path), Inspector]
    result = lsframework.solve(problem, plugins=plugins, jit=False, max_steps=50)
    assert (seen, list(result.x)) == ([upper], [3, 1, 0])


@pytest.mark.parametrize(
    ("file", "name", "problem", "overrides"),
    [
        ("exploration", "exploration_move", KNAPSACK, ["operators.exp=off"]),
        ("satisfying", "satisfying_mode", generators.assignment(3), ["operators=[inc]"]),
        ("group_relabel", "group_relabel", labelling(), ["operators.inc=off"]),
    ],
)
def test_a_copy_of_a_built_in_finds_its_helpers(file, name, problem, overrides, tmp_path):
    assert f"my_{name}" in dict(moves(tmp_path, problem, overrides, [copy_of(file, tmp_path)]))


def test_the_testing_kit_accepts_the_scaffolded_operator_and_refuses_a_broken_one(tmp_path):
    check_plugin(PLUGINS["my_swap"], jit=False, steps=1)
    broken = tmp_path / "broken.py"
    broken.write_text(
        PLUGINS["my_swap"].read_text().replace("state.offer()", "state.propose(0, 0.5)")
    )
    with pytest.raises(lsframework.PluginError):
        check_plugin(broken, jit=False, steps=1)


@pytest.mark.parametrize(
    "name",
    [
        *("pair_flip", "late_acceptance", "aging_score", "scaling_weights", "kicked_mode"),
        *("greedy_start", "milp_search", "operator_bandit", "tighten_bounds"),
    ],
)
def test_it_takes_continuous_variables(name, tmp_path):
    assert moves(tmp_path, MIXED, plugins=[PLUGINS[name]])


def test_a_swap_of_an_integer_and_a_continuous_variable_is_explained(tmp_path):
    with pytest.raises(lsframework.PluginError, match="The model has continuous variables"):
        moves(tmp_path, MIXED, plugins=[PLUGINS["my_swap"]])


def test_compiled_they_make_the_same_steps(tmp_path):
    names = ("pair_flip", "my_swap", "aging_score", "scaling_weights", "kicked_mode")
    names += ("learnt_flips", "neighborhood_kicks", "my_neighborhood", "my_schedule", "my_start")
    files = [PLUGINS[name] for name in names]
    compiled = moves(tmp_path, KNAPSACK, plugins=files, jit=True)
    assert {"kicked_mode", "neighborhood_kicks"} <= dict(compiled).keys()
    assert compiled == moves(tmp_path, KNAPSACK, plugins=files)


@pytest.mark.parametrize("jit", [True, False])
def test_a_scorer_may_end_without_a_result_where_no_move_gets(jit):
    class Signed(Scorer):
        published = 2024

        @hookimpl
        def score_feasible(self, state, move):
            if state.objective_delta(move) < 0:
                return 1.0
            elif state.objective_delta(move) >= 0:
                return -1.0

    settings = {"max_steps": 50, "time_limit": None, "jit": jit}
    assert lsframework.solve(generators.max_cut(20), plugins=[Signed], **settings).objective > 0


@pytest.mark.parametrize("overrides", [[], ["preset=best"]])
def test_a_plugin_keeps_a_name_that_a_later_built_in_has(overrides):
    class Shares(Operator):
        @hookimpl
        def random_move(self, state):
            state.propose(0, 1 - state.value[0])

    class Propagation(Strategy):
        depth: int = 1

        @hookimpl
        def optimize(self, state):
            return state.random_move(state.n_operators - 1)

        satisfy = optimize

    overrides = [*overrides, "strategies.propagation.depth=2"]
    settings = {"max_steps": 0, "jit": False}
    result = lsframework.solve(KNAPSACK, overrides, plugins=[Shares, Propagation], **settings)
    assert "shares" in result.operators and list(result.config["schedule"]) == ["builtin_shares"]
    assert result.config["strategies"]["propagation"] == {"depth": 2}
    assert ("builtin_propagation" in result.replaced["propagation"]) == (len(overrides) == 2)


def test_a_method_may_have_the_name_of_a_later_class_attribute():
    class Neighborly(Strategy):
        def beside(self, state):
            return state.random_move(0)

        @hookimpl
        def optimize(self, state):
            return self.beside(state)

        satisfy = optimize

    settings = {"max_steps": 50, "time_limit": None}
    result = lsframework.solve(KNAPSACK, ["preset=best"], plugins=[Neighborly], **settings)
    assert result.steps == 50


@pytest.mark.parametrize("name", ["large_neighborhoods", "linearization"])
def test_a_copy_of_a_built_in_strategy_still_reaches_its_solver(name):
    overrides = [*structured_models.only(), f"strategies.copied_{name}=on"]
    overrides += [f"strategies.copied_{name}.delay=0"] * (name == "large_neighborhoods")
    result = lsframework.solve(
        MIXED,
        overrides,
        plugins=[PLUGINS[f"copied_{name}"]],
        max_steps=30 if name == "linearization" else 2000,
        jit=False,
    )
    assert result.objective == pytest.approx(-4.1875, abs=1e-5)
