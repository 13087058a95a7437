from importlib import resources

import pytest
from plugin_files import FLIP, failure_of, marked_place, plugin_file, run

import lsframework
from lsframework import generators

EXAMPLE = lsframework.read(resources.files("lsframework.cli") / "example.lp")
# With no built-in plugin, little has to be compiled a second time.
ALONE = [f"{group}=off" for group in ("operators", "scorers", "weighting", "selection", "tabu")]
WALK = {"base": "Strategy", "hook": "optimize()"}


def test_debug_leaves_the_steps_as_they_are(tmp_path):
    members = "n_calls = 0"
    path = plugin_file(
        tmp_path, f"self.n_calls += 1\nif self.n_calls % 3:\n    return{FLIP}", members=members
    )
    results = [
        run(path, EXAMPLE, max_steps=150, jit=False, debug=debug, trace=tmp_path / f"{debug}.csv")
        for debug in (False, True)
    ]
    assert results[0].operators == results[1].operators
    assert results[0].operators["mine"]["evaluated"] > 0
    assert (tmp_path / "True.csv").read_text() == (tmp_path / "False.csv").read_text()


def test_debug_leaves_a_compiled_run_as_it_is(tmp_path):
    path = plugin_file(tmp_path, FLIP.replace("state.propose", "return state.propose"), **WALK)
    plain, checked = (
        run(path, generators.max_cut(300), ALONE, max_steps=5000, debug=debug)
        for debug in (False, True)
    )
    assert [found.step for found in plain.history] == [found.step for found in checked.history]
    assert plain.values == checked.values and checked.steps == 5000


@pytest.mark.parametrize(("size", "shown"), [(8, "The model:\n"), (300, "<Problem 'max_cut_300'")])
def test_debug_checks_bounds(tmp_path, size, shown):
    path = plugin_file(tmp_path, "return NO_MOVE + 0 * state.slope[state.steps]  # here", **WALK)
    message = failure_of(
        path, problem=generators.max_cut(size), overrides=ALONE, max_steps=400, debug=True
    )
    assert "IndexError" in message and marked_place(path) in message
    assert f"At step {size} " in message and shown in message
