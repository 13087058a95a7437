"""The kit and debug=true on presolves, starts, schedules, neighbourhoods and joining strategies."""

import pytest
from command_line import command
from plugin_files import FLIP, QUBO, failure_of, marked_place, plugin_file, run

import lsframework
from lsframework.testing import check_plugin, generated_models

SMALL = [model for model in generated_models() if model.n_variables in (3, 9)][::2]
START = {"base": "Start", "hook": "construct()"}
SCHEDULE = {"base": "Schedule", "hook": "next_strategy()"}
NEIGHBORHOOD = {"base": "Neighborhood", "hook": "release_variables(size)"}
BESIDE = {"base": "Strategy", "hook": "optimize()", "members": "beside = True"}
PRESOLVE = {"base": "Presolve", "hook": "presolve()"}
SHIFTED = "return Reduction(changed(problem, objective_constant=problem.objective_constant - 1))"


@pytest.fixture(autouse=True)
def few_models(monkeypatch):
    monkeypatch.setattr("lsframework.testing.kit.generated_models", lambda seed: SMALL)


def written(folder, body, kind):
    path = plugin_file(folder, body, **kind)
    if kind is PRESOLVE:
        path.write_text(path.read_text().replace("self, state, ", "self, problem"))
    return path


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        (START, "state.assign(0, state.upper[0])"),
        (SCHEDULE, "return state.choice(state.strategies())"),
        (NEIGHBORHOOD, "state.release(state.random_below(state.n_variables))"),
        (BESIDE, "state.pass_turn()\nreturn state.jump_to(state.lower)"),
        (PRESOLVE, "return Reduction(changed(problem, name='same'), is_exact=True)"),
        (PRESOLVE, "return Reduction(changed(problem, upper=problem.lower))"),
    ],
)
def test_a_sound_plugin_passes(tmp_path, kind, body):
    check_plugin(written(tmp_path, body, kind), jit=False, steps=20)


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        (START, "state.propose(0, state.upper[0])", "never changed the first point"),
        (START, "state.assign(0, state.upper[0] + 1)  # here", "outside its bounds"),
        (SCHEDULE, "return 0", "one of state.strategies()"),
        (SCHEDULE, "state.objective = -9\nreturn state.strategies()[0]", "changed the state"),
        (NEIGHBORHOOD, "pass", "never released a variable"),
        (NEIGHBORHOOD, "state.release(size - 1)  # here", "does not exist"),
        (NEIGHBORHOOD, "state.objective_weight += 1", "weights"),
        (BESIDE, "return state.propose(0, 0.5)  # here", "no integer"),
        (PRESOLVE, "return None", "never returned a Reduction"),
        (PRESOLVE, SHIFTED, "was restored to one with"),
        (PRESOLVE, "return Reduction(changed(problem, row_upper=problem.row_upper + 9))", "row "),
        (
            PRESOLVE,
            "return Reduction(changed(problem, upper=problem.lower), is_exact=True)",
            "is_exact=True, but turns the optimum",
        ),
    ],
)
def test_a_faulty_one_does_not(tmp_path, kind, body, cause):
    path = written(tmp_path, body, kind)
    with pytest.raises(lsframework.PluginError) as caught:
        check_plugin(path, jit=False, steps=20)
    message = str(caught.value)
    assert cause in message and "Plugin 'mine'" in message
    assert "# here" not in body or marked_place(path) in message
    assert "never" in cause or message.startswith("The model:")


@pytest.mark.parametrize("overrides", [[], ["preset=local"]])
@pytest.mark.parametrize("is_due", ["True", "state.steps > 60", "state.effort > 2_000_000"])
def test_a_strategy_that_seldom_acts_is_checked(tmp_path, monkeypatch, overrides, is_due):
    monkeypatch.setattr("lsframework.testing.kit.generated_models", lambda seed: SMALL[-1:])
    body = f"state.pass_turn()\nreturn state.propose(0, 0.5) if {is_due} else -1"
    with pytest.raises(lsframework.PluginError, match="no integer"):
        check_plugin(written(tmp_path, body, BESIDE), overrides, jit=False, steps=5)


def test_a_proof_ends_the_check_of_a_model(tmp_path):
    # The strategy's second call on a model would offer a move that the kit refuses.
    body = (
        "self.calls = getattr(self, 'calls', 0) + 1\n{}\n"
        "return state.propose(0, state.upper[0] if self.calls == 1 else 0.5)"
    )
    check_plugin(written(tmp_path, body.format("state.prove('Mine')"), BESIDE), jit=False, steps=20)
    (without_proof := tmp_path / "without_proof").mkdir()
    with pytest.raises(lsframework.PluginError, match="no integer"):
        check_plugin(written(without_proof, body.format(""), BESIDE), jit=False, steps=20)


def test_a_strategy_that_only_passes_is_refused(tmp_path):
    path = written(tmp_path, "state.pass_turn()\nreturn -1", BESIDE)
    with pytest.raises(lsframework.PluginError, match="never offered a move"):
        check_plugin(path, jit=False, steps=2)


def test_the_way_back_is_checked_where_points_cannot_be_listed(tmp_path, monkeypatch):
    path = written(tmp_path, SHIFTED, PRESOLVE)
    result = run(path, jit=False)
    assert result.objective == QUBO.evaluate(result.x).objective
    assert "was restored to one with" in failure_of(path, jit=False, debug=True)
    monkeypatch.setattr("lsframework.testing.kit.generated_models", lambda seed: [QUBO])
    with pytest.raises(lsframework.PluginError, match="was restored to one with"):
        check_plugin(path, jit=False)


def test_debug_leaves_the_turns_as_they_are(tmp_path):
    path = written(tmp_path, FLIP.replace("state.propose", "return state.propose"), BESIDE)
    overrides = ["schedule.shares.turn_effort=900"]
    plain, checked = (run(path, QUBO, overrides, jit=False, debug=on) for on in (False, True))
    assert plain.strategies == checked.strategies
    assert 0 < plain.strategies["mine"]["applied"] < plain.steps


def test_the_command_prints_the_error_last(tmp_path):
    path = plugin_file(tmp_path, "state.propose(0, 0.5)  # here")
    lines = command(f"plugins=[{path}]", "debug=true", "jit=false").err.splitlines()
    assert lines[0].startswith("The model:")
    assert lines[-4].startswith("error: Plugin 'mine' failed in random_move")
    assert marked_place(path) in lines[-3]
