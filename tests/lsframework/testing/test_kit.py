import itertools
from importlib import metadata

import numpy as np
import pytest
import structured_models
from plugin_files import FLIP, marked_place, plugin_file

import lsframework
from lsframework.composition.config import compose
from lsframework.composition.overrides import ConfigFiles
from lsframework.generators import quadratic_knapsack
from lsframework.plugin import changed
from lsframework.search.state import State
from lsframework.testing import check_plugin, generated_models

BUILT_INS = metadata.distribution("lsframework").entry_points.select(group="lsframework")
# The exact solver would wait for longer than these checks run.
OVERRIDES = {
    "large_neighborhoods": ["strategies.large_neighborhoods.delay=1000000"],
    "relaxation": ["strategies.relaxation.delay=0"],
    "branch_and_cut": ["strategies.branch_and_cut.delay=0"],
    "greedy": ["start.greedy.least_entries=1"],
}
SPECIAL_MODELS = {
    # A partitioning that pricing solves in its first sweeps.
    "dual_pricing": lsframework.Problem(
        [-9, 1, 2], bounds=(0, 1), constraints=([[1, 1, 0], [1, 1, 1], [1, 0, 1], [1, 1, 1]], 1, 1)
    ),
    "relaxation": structured_models.knapsacks(60, 2),
    "large_neighborhoods": structured_models.knapsacks(60, 2),
    "branch_and_cut": changed(structured_models.knapsacks(60, 2), is_integer=np.arange(60) > 1),
    "knapsack_exchange": quadratic_knapsack(8),
    # An independent set on a path.
    "penalties": lsframework.Problem.qubo(2 * np.eye(5, k=1) - np.eye(5)),
}
FOR_VARIABLE = {"hook": "moves_for_variable(variable)"}
STEP_UP = "state.propose(variable, state.clamp(variable, state.value[variable] + 1))"
SLOTS = """
@hookimpl
def count_slots(self, state):
    return {}

@hookimpl
def move_at(self, state, slot):
    self.moves_for_variable(state, slot % state.n_variables)
"""


def home_of(name):
    """The first config that has the plugin: it may need the plugins that it was made for."""
    for overrides in ([], *([f"preset={preset}"] for preset in ConfigFiles().options("preset"))):
        if name in [chosen.plugin.name for chosen in compose(overrides).plugins]:
            return overrides
    return []


def failure_of(path, **options):
    with pytest.raises(lsframework.PluginError) as caught:
        check_plugin(path, **{"jit": False, "steps": 30} | options)
    return str(caught.value)


@pytest.mark.parametrize("name", sorted(BUILT_INS.names))
def test_the_built_ins_pass(name):
    models = [SPECIAL_MODELS[name]] if name in SPECIAL_MODELS else []
    overrides = [*home_of(name), *OVERRIDES.get(name, ())]
    check_plugin(name, overrides, models=models, jit=False, steps=10)


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        ("state.propose(0, state.upper[0] + 1)", {}, "outside its bounds"),
        ("state.propose(0, 0.5)", {}, "no integer"),
        (f"{FLIP}state.moved_values(state.n_moves - 1)[:] = 0.5", {}, "no integer"),
        (f"{FLIP}state.objective -= 1", {}, "changed the state"),
        (f"{FLIP}state._value[0] += 1", {}, "changed the state"),
        (f"{FLIP}state.weight[:] += 1", {}, "changed the state's weights"),
        (f"{FLIP}if state.n_moves > 2:\n    state.drop_moves(0)", {}, "dropped moves"),
        ("state.weight[:] -= 1", {"base": "Weighting", "hook": "update_weights()"}, "negative"),
        ("return math.nan", {"base": "Scorer", "hook": "score_feasible(move)"}, "not a number"),
        (
            f"if state.value[variable - 1] == 0:\n    {STEP_UP}",
            FOR_VARIABLE | {"members": "local = True"},
            "it says local = True",
        ),
        (STEP_UP, FOR_VARIABLE | {"members": SLOTS.format("state.n_variables - 1")}, "in 0 of"),
        (STEP_UP, FOR_VARIABLE | {"members": SLOTS.format("state.n_variables + 1")}, "in 2 of"),
    ],
)
def test_a_fault_is_shown_with_its_model(tmp_path, body, options, cause):
    path = plugin_file(tmp_path, body, **options)
    message = failure_of(path)
    assert cause in message and "'mine'" in message and str(path) in message
    assert "The move: " in message or "state.propose" not in body or "drop" in body
    (tmp_path / "shown.lp").write_text(message.split("The model:\n")[1].split("At step")[0])
    assert lsframework.read(tmp_path / "shown.lp").n_variables <= 16


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("print(state.value[state.n_variables])  # here", "IndexError"),
        ("state.propose(0, 0.5)  # here", "The move: x0 = 0.5"),
        (f"{FLIP}state._slope[0] += 1", "changed the state"),
    ],
)
def test_faults_are_found_in_compiled_code(tmp_path, body, cause):
    # Step 25 is not probed, so only the compiled checks can see this.
    guarded = "if state.steps == 25:\n" + "".join(f"    {line}\n" for line in body.splitlines())
    path = plugin_file(tmp_path, guarded)
    message = failure_of(path, jit=True)
    assert cause in message and "At step 25" in message and "The model:" in message
    assert "# here" not in body or marked_place(path) in message


def test_wrong_deltas_are_found(tmp_path, monkeypatch):
    monkeypatch.setattr(State, "objective_delta", lambda state, move: -1.0)
    assert "deltas differ from a full recomputation" in failure_of(plugin_file(tmp_path))


@pytest.mark.parametrize("call", ["random.randrange(2)", "np.random.randint(2)"])
def test_another_random_generator_is_named(tmp_path, call):
    path = plugin_file(tmp_path, f"{FLIP}x = [{call} for _ in range(2)]  # here")
    message = failure_of(path)
    assert "does not seed" in message and marked_place(path) in message


def test_a_seed_must_repeat(tmp_path):
    members = "@hookimpl\ndef setup(self, state):\n    self.n_draws = next(COUNTER)"
    body = f"for _ in range(self.n_draws):\n    state.random(){FLIP}"
    path = plugin_file(tmp_path, body, members=members, top="COUNTER = iter(range(999))")
    assert "the same seed gave two different runs" in failure_of(path)


def test_a_plugin_that_never_acts_does_not_pass(tmp_path):
    assert "never offered a move" in failure_of(plugin_file(tmp_path, "pass"), steps=2)
    members = "@hookimpl\ndef applies_to(self, state):\n    return state.n_variables == 40"
    path = plugin_file(tmp_path, members=members)
    assert "none of the models" in failure_of(path, steps=2)
    check_plugin(path, models=[lsframework.Problem.qubo(np.ones((40, 40)))], jit=False, steps=2)


def test_the_models_cover_all_categories_and_have_solutions():
    models = generated_models()
    assert {model.category for model in models} == {"QUBO", "LCQP", "QCLP", "QCQP"}
    assert {model.sense for model in models} == {"min", "max"}
    assert any(np.isinf(model.lower).any() for model in models)
    assert any((model.lower == model.upper).any() for model in models)
    for model in (model for model in models if model.n_variables == 3):
        points = itertools.product(*map(np.arange, model.lower, model.upper + 1))
        assert any(model.evaluate(point).feasible for point in points)
