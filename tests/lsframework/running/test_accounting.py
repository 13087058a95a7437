import json
import time
import warnings

import numpy as np
import pytest

import lsframework
from lsframework.composition.config import compose
from lsframework.generators import integer_qcqp, quadratic_knapsack
from lsframework.plugin import (
    NO_MOVE,
    Neighborhood,
    Operator,
    Selection,
    Strategy,
    hookimpl,
    plain_python,
)
from lsframework.running import run

LADDER = lsframework.Problem(np.array([-1.0, -10.0, -100.0]), bounds=(0, 50))
ALONE = ["operators=off", "strategies=off"]


class Ones(Operator):
    @hookimpl
    def random_move(self, state):
        state.effort += 1000
        state.propose(0, state.value[0] + 1)


class Tens(Neighborhood):
    @hookimpl
    def release_variables(self, state, size):
        state.release(1)


class Cycle(Strategy):
    """Gains 1 by an operator, 10 in a neighbourhood and 100 by itself. Then two searches fail."""

    @hookimpl
    def optimize(self, state):
        state.effort += 50
        phase = state.steps % 5
        if phase == 0:
            return state.random_move(0)
        if phase == 2:
            return state.propose(2, state.value[2] + 1)
        variable = state.neighborhood(0, 1)[0]
        state.report_outcome(0, 1.0 if phase == 4 else 0.5, 10.0 if phase == 1 else 0.0)
        return state.propose(variable, state.value[variable] + 1) if phase == 1 else NO_MOVE


@pytest.mark.parametrize("jit", [False, True])
def test_accounts_on_worked_numbers(jit):
    result = lsframework.solve(LADDER, ALONE, plugins=[Ones, Tens, Cycle], max_steps=20, jit=jit)
    ones, tens, cycle = (result.plugins[name] for name in ("ones", "tens", "cycle"))
    assert [each["gain"] for each in (ones, tens, cycle)] == [4, 40, 400]
    assert [each["calls"] for each in (ones, tens, cycle)] == [4, 12, 20]
    # A call costs 5, a move of one variable 4, and releasing one 2.
    assert (ones["effort"], tens["effort"]) == (4 * 1009, 12 * 7)
    assert cycle["effort"] == 20 * 55 + 8 * 4
    # The start plugin's one call came before the first turn.
    assert (cycle["turn_gain"], cycle["turn_effort"]) == (444, result.effort - 5)
    assert type(result.effort) is type(result.history[-1].effort) is int
    assert tens["outcomes"] == {"improved": 4, "exhausted": 4, "unfinished": 4}
    assert 0 < sum(each["seconds"] for each in (ones, tens, cycle)) <= result.search_seconds


@pytest.mark.parametrize("overrides", [[], ["preset=local"], ["preset=local", "threads=2"]])
def test_the_gains_sum_to_the_improvement(overrides):
    result = lsframework.solve(quadratic_knapsack(60), overrides, max_effort=3e7)
    improvement = result.objective - result.history[0].objective
    assert improvement > 0
    for key in ("gain", "turn_gain"):
        total = sum(account.get(key, 0) for account in result.plugins.values())
        assert total == pytest.approx(improvement)
    assert 0 < sum(account["effort"] for account in result.plugins.values()) <= result.effort
    assert result.timeline[-1]["effort"] == result.effort
    assert json.loads(json.dumps(result.to_dict()))["plugins"] == result.plugins


def test_every_plugin_of_the_config_has_an_account():
    result = lsframework.solve(quadratic_knapsack(30), ["preset=local"], max_steps=50)
    assert set(result.plugins) == {each.plugin.name for each in compose(["preset=local"]).plugins}
    assert result.plugins["tightening"]["calls"] == 1
    assert not result.plugins["triangle_star"]["took_part"]


class Sleepy(Operator):
    @hookimpl
    def random_move(self, state):
        self.sleep()

    @plain_python
    def sleep(self):
        time.sleep(0.03)


def test_plain_python_is_booked_to_its_hook_and_warned_of():
    with pytest.warns(UserWarning, match="'sleepy' took .* mostly in random_move"):
        overrides = ["selection.bms.random_moves=1"]
        result = lsframework.solve(quadratic_knapsack(20), overrides, plugins=[Sleepy], max_steps=9)
    account = result.plugins["sleepy"]
    assert account["hook_seconds"]["random_move"] >= 0.03 * account["calls"] > 0


class Unasked(Selection):
    @hookimpl
    def on_move(self, state, move):
        pass

    @hookimpl
    def select_decreasing(self, state):
        return NO_MOVE

    @hookimpl
    def select_best(self, state, first):
        return NO_MOVE


def test_a_plugin_that_only_listened_is_reported_as_never_called(capsys):
    with pytest.warns(UserWarning, match="'unasked' was never called"):
        lsframework.solve(
            quadratic_knapsack(30),
            ["preset=local"],
            plugins=[Unasked],
            max_steps=30,
            jit=False,
            verbose=True,
        )
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("unused") and "unasked" in line for line in lines)
    assert ["plugins", "calls", "seconds", "effort", "gain"] in [line.split() for line in lines]


def test_built_in_plugins_cause_no_warning():
    with warnings.catch_warnings(action="error"):
        lsframework.solve(quadratic_knapsack(30), ["neighborhoods=all"], max_steps=30)


def _trajectory(result):
    history = [(each.objective, each.step, each.effort) for each in result.history]
    accounts = {name: (each["calls"], each["effort"]) for name, each in result.plugins.items()}
    return history, accounts, result.effort, [each["effort"] for each in result.timeline]


@pytest.mark.parametrize("overrides", [[], ["preset=local"]])
def test_a_budget_of_effort_does_not_depend_on_the_clock(overrides, monkeypatch):
    problem = integer_qcqp(200)
    first = lsframework.solve(problem, overrides, max_effort=4e7)
    monkeypatch.setattr(run, "TICK_SECONDS", 0.001)
    monkeypatch.setattr(run, "_LONGEST_UNCHECKED_SECONDS", 0.0)
    second = lsframework.solve(problem, overrides, max_effort=4e7)
    assert first.stop_reason == "max_effort"
    assert 4e7 <= first.effort < 4.1e7
    assert _trajectory(first) == _trajectory(second)


def test_a_budget_of_effort_replaces_only_the_default_time_limit():
    assert compose(["max_effort=1e6"]).settings.time_limit is None
    assert compose(["max_effort=1e6", "time_limit=10"]).settings.time_limit == 10
    with pytest.raises(lsframework.ConfigError, match="max_effort"):
        compose(["max_effort=-1"])


class Spin(Strategy):
    @hookimpl
    def optimize(self, state):
        while not state.out_of_time():
            pass
        return NO_MOVE


def test_a_hook_that_works_until_the_end_stops_at_the_budget():
    result = lsframework.solve(LADDER, ALONE, plugins=[Spin], max_effort=1000, jit=False)
    assert (result.stop_reason, result.steps, result.effort) == ("max_effort", 1, 1000)


class Learner(Strategy):
    published = ("tries", "flags")

    @hookimpl
    def setup(self, state):
        self.tries, self.flags = np.zeros((2, 2), np.int64), np.ones(2, bool)

    @hookimpl
    def optimize(self, state):
        self.tries[0, state.steps % 2] += 1
        return NO_MOVE


def test_published_arrays_are_summed_over_the_threads(capsys):
    settings = {"max_steps": 5, "threads": 2, "jit": False, "verbose": True}
    result = lsframework.solve(LADDER, ALONE, plugins=[Learner], **settings)
    assert result.counters == {"learner": {"tries": [[6, 4], [0, 0]], "flags": [2, 2]}}
    assert "tries [[6 4] [0 0]]" in capsys.readouterr().out


def test_the_probes_of_a_debug_run_are_in_no_account():
    settings = {"plugins": [Ones, Tens, Cycle], "max_steps": 20, "jit": False, "debug": True}
    result = lsframework.solve(LADDER, ALONE, **settings)
    assert [result.plugins[name]["calls"] for name in ("ones", "tens", "cycle")] == [4, 12, 20]
