"""Strategies beside each other, and in each other's place."""

import numpy as np
import pytest
from command_line import command
from plugin_files import QUBO, plugin_file
from searches import Driven

import lsframework
from lsframework.composition.config import compose
from lsframework.generators import assignment
from lsframework.plugin import NO_MOVE, Schedule, Strategy, hookimpl
from lsframework_strategies.optimization import OptimizationMode


class Wander(Strategy):
    """Never mentions effort or turns."""

    published = ("n_steps",)

    @hookimpl
    def applies_to(self, state):
        return state.n_rows == 0

    @hookimpl
    def setup(self, state):
        self.n_steps = 0

    @hookimpl
    def optimize(self, state):
        self.n_steps += 1
        variable = state.random_below(state.n_variables)
        return state.propose(variable, 1 - state.value[variable])


class Idle(Strategy):
    beside = True
    published = ("n_calls",)

    @hookimpl
    def setup(self, state):
        self.n_calls = 0

    @hookimpl
    def optimize(self, state):
        self.n_calls += 1
        state.pass_turn()
        return NO_MOVE


def solve(problem, overrides, plugins, **settings):
    return lsframework.solve(problem, overrides, plugins=plugins, **{"max_steps": 300} | settings)


def test_a_replacing_strategy_says_so_and_has_its_moves_and_counters_reported():
    result = solve(QUBO, [], [Wander], threads=2)
    assert result.replaced == {"wander": ["optimization"]}
    assert result.strategies["wander"]["applied"] == result.steps == 600
    assert result.to_dict()["counters"] == {"wander": {"n_steps": 600}}


def test_where_it_sits_out_the_replaced_one_takes_over():
    result = solve(assignment(3), [], [Wander], jit=False)
    assert (result.steps, result.counters) == (300, {})
    assert "wander" not in result.replaced


def test_a_strategy_that_was_switched_off_does_not_take_over():
    result = solve(assignment(3), ["strategies.optimization=off"], [Wander], jit=False)
    assert result.stop_reason == "first_solution"


def test_the_command_says_what_was_replaced(tmp_path):
    path = plugin_file(tmp_path, "return NO_MOVE", base="Strategy", hook="optimize()")
    words = (f"plugins=[{path}]", "max_steps=5", "jit=false")
    assert (
        "mine replaces optimization. To run it beside them, add beside=mine" in command(*words).out
    )
    assert "replace" not in command(*words, "beside=mine").out
    assert "Did you mean 'mine'" in command(*words, "beside=mein").err


def test_strategies_that_never_mention_effort_get_their_shares():
    overrides = ["beside=wander", "schedule.shares.leader_share=1"]
    driven = Driven(QUBO, overrides, plugins=[Wander], jit=True)
    driven.run(60_000)
    ours, theirs = (driven.state.spent[driven.names.index(n)] for n in ("wander", "optimization"))
    assert ours > 10**6
    assert ours == pytest.approx(theirs, rel=0.15)


def test_a_strategy_that_only_looks_in_takes_few_steps():
    result = solve(QUBO, [], [Idle], max_steps=50_000)
    assert result.replaced == {}
    assert 0 < result.counters["idle"]["n_calls"] < 500


class Alternate(Schedule):
    offset: int = 0

    @hookimpl
    def next_strategy(self, state):
        state.turn_limit = state.effort + 1
        return state.strategies()[state.steps % 2] + self.offset


def test_the_schedule_can_be_replaced():
    result = solve(QUBO, ["beside=wander"], [Wander, Alternate], jit=False)
    assert result.counters["wander"]["n_steps"] == 150
    with pytest.raises(lsframework.PluginError, match="next_strategy must return"):
        solve(QUBO, ["beside=wander"], [Wander, Alternate(offset=40)], jit=False)
    with pytest.raises(lsframework.ConfigError, match="no schedule"):
        solve(QUBO, ["beside=wander", "schedule=off"], [Wander], jit=False)


def test_after_move_sees_the_new_point_and_jump_to_reaches_a_stored_one():
    target, seen = np.arange(12) % 2, []

    class Jump(Strategy):
        @hookimpl
        def optimize(self, state):
            return state.jump_to(target)

        @hookimpl
        def after_move(self, state, move):
            seen.append((state.value.tolist(), len(state.moved_variables(move))))

    solve(QUBO, [], [Jump], jit=False, max_steps=3)
    assert seen == [(target.tolist(), 6)]


def test_an_unmarked_after_move_stays_an_ordinary_method():
    class Older(Wander):
        def after_move(self):
            raise AssertionError

    with pytest.warns(UserWarning, match="after_move is ignored"):
        assert solve(QUBO, [], [Older], jit=False).steps == 300


def test_a_counter_that_does_not_exist_is_refused():
    class Forgetful(Wander):
        published = ("n_stops",)

    with pytest.raises(lsframework.PluginError, match="publishes 'n_stops'"):
        solve(QUBO, [], [Forgetful], jit=False)


@pytest.mark.parametrize(("problem", "status"), [(QUBO, "optimal"), (assignment(3), "infeasible")])
def test_a_proof_ends_the_run_and_names_its_author(problem, status):
    class Oracle(Strategy):
        @hookimpl
        def optimize(self, state):
            state.prove("Pythia")
            return NO_MOVE

        satisfy = optimize

    result = solve(problem, [], [Oracle], jit=False)
    assert (result.status, result.stop_reason, result.steps) == (status, "proved", 1)
    assert result.proof.startswith("Pythia proved")


def test_a_strategy_says_whether_it_passes_its_turns_or_else_its_code_does():
    class Interrupted(Idle):
        passes_turns = False

    class Heir(Interrupted):
        pass

    class Undisturbed(Wander):
        passes_turns = True

    class OlderHeir(OptimizationMode):
        @hookimpl
        def optimize(self, state):
            state.pass_turn()
            return NO_MOVE

    expected = {Idle: 1, Wander: 0, Interrupted: 0, Heir: 0, Undisturbed: 1, OlderHeir: 1}
    driven = Driven(QUBO, plugins=list(expected))
    passes = dict(zip(map(type, driven.plugins.values()), driven.state.passes_turns))
    assert {cls: passes[cls] for cls in expected} == expected


def test_every_built_in_strategy_declares_it():
    strategies = compose(["preset=best", "members=ls_iqcqp"]).of_group("strategies")
    undeclared = [one.name for one, _ in strategies if vars(one.cls).get("passes_turns") is None]
    assert strategies and not undeclared
