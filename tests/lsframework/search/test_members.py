"""What a member's plugins see, and that members do not disturb each other."""

import csv
import itertools

import numpy as np
import pytest
from plugin_files import QUBO, failure_of, plugin_file
from searches import Driven

import lsframework
from lsframework.generators import assignment, integer_qcqp, max_cut, mixed_qcqp, quadratic_knapsack
from lsframework.plugin import (
    NO_MOVE,
    Operator,
    Schedule,
    Selection,
    Strategy,
    Weighting,
    hookimpl,
    plain_python,
)

KNAPSACK = quadratic_knapsack(20)
ALONE = ["preset=best", "presolve=none", "strategies=off", "members=ls_iqcqp"]
SHORT_TURNS = "schedule.shares.turn_effort=3000"


def solve(problem, text, plugins=(), **settings):
    settings = {"max_steps": 200, "time_limit": None, "jit": False} | settings
    return lsframework.solve(problem, text.split(), plugins=plugins, **settings)


def steps_of(driven, n_steps):
    return [
        (step.step, driven.names[step.plugin].rpartition(".")[2], step.changes, repr(step.score))
        for step in driven.run(n_steps)
    ]


@pytest.mark.parametrize("problem", [assignment(6), integer_qcqp(30), mixed_qcqp(30), max_cut(40)])
def test_alone_beside_the_parts_of_a_preset_ls_iqcqp_takes_the_steps_of_the_default(problem):
    expected = steps_of(Driven(problem, jit=True), 2000)
    assert len(expected) > 1000
    assert steps_of(Driven(problem, ALONE, jit=True), 2000) == expected
    assert steps_of(Driven(problem, ALONE), 150) == [step for step in expected if step[0] <= 150]


def test_an_array_that_is_assigned_as_the_weights_stays_the_weights():
    state, weights = Driven(KNAPSACK).state, np.ones(1)
    state.weight = weights
    weights[0] = 7
    state.weight *= 2
    assert state.weight.tolist() == weights.tolist() == [14]


class Stamp(Weighting):
    """Counts the moves in the weights, from `first` on."""

    first: float = 0.0

    @hookimpl
    def setup(self, state):
        self.held = state.weight
        state.weight += self.first - 1
        state.objective_weight = self.first

    @hookimpl
    def after_move(self, state, move):
        self.held[0] += 1
        state.objective_weight += 1

    @hookimpl
    def update_weights(self, state):
        pass


class Flip(Operator):
    variable: int = 0

    @hookimpl
    def random_move(self, state):
        state.propose(self.variable, 1 - state.value[self.variable])


class Witness(Strategy):
    """Moves by its last operator, and notes what it sees."""

    passes_turns = True
    published = ("n_operators", "first_weight", "first_in_python", "n_own", "n_known", "n_wrong")

    @hookimpl
    def setup(self, state):
        self.n_operators, self.first_weight = state.n_operators, state.weight[0]
        self.n_own = self.n_known = self.n_wrong = 0
        self.first_in_python = 0.0

    @hookimpl
    def optimize(self, state):
        state.pass_turn()
        self.n_own += 1
        self.first_in_python = self.weight_in_python(state) - state.steps
        move = state.random_move(state.n_operators - 1)
        self.n_wrong += state.move_owner[move] != self.n_operators - 1
        return move

    satisfy = optimize

    @plain_python
    def weight_in_python(self, state) -> float:
        return state.weight[0]

    @hookimpl
    def on_move(self, state, move):
        self.n_known += state.move_owner[move] < state.n_operators
        weight = self.first_weight + state.steps - 1
        self.n_wrong += state.weight[0] != weight or state.objective_weight != weight
        self.n_wrong += state.n_operators != self.n_operators


class InACircle(Schedule):
    @hookimpl
    def next_strategy(self, state):
        state.turn_limit = state.effort + 1
        return state.strategies()[state.steps % len(state.strategies())]


@pytest.mark.parametrize("jit", [False, True])
def test_each_hook_sees_the_operators_and_weights_of_its_own_member(jit):
    text = """strategies=witness operators=[sat,exp,flip] weighting=stamp
        members.own.strategies=witness members.own.operators=[sat,flip]
        members.own.operators.flip.variable=1 members.own.weighting.stamp.first=1000
        members.sharing.strategies=witness"""
    result = solve(KNAPSACK, text, [Stamp, Flip, Witness, InACircle], max_steps=30, jit=jit)
    assert {name: list(seen.values()) for name, seen in result.counters.items()} == {
        "witness": [3, 0, 0, 10, 20, 0],
        "own.witness": [2, 1000, 1000, 10, 10, 0],
        "sharing.witness": [3, 0, 0, 10, 20, 0],
    }
    assert [result.operators[name]["applied"] for name in ("flip", "own.flip")] == [20, 10]


def test_a_member_is_asked_by_its_own_operators_whether_it_applies():
    found = Driven(QUBO, ["members.m.strategies=metropolis", "members.m.operators=off"]).names
    assert "m.metropolis" not in found
    assert "m.metropolis" in Driven(QUBO, ["members.m.strategies=metropolis"]).names


def test_a_member_scores_and_bars_by_its_own_rules_and_shares_the_rest():
    own = ["members.m.strategies=two_mode", "members.m.scorers=progress", "members.m.tabu=off"]
    driven = Driven(KNAPSACK, ["scorers=penalized", *own], start=np.ones(20))
    state, progress = driven.state, Driven(KNAPSACK, ["scorers=progress"], start=np.ones(20))
    move = driven.propose([(0, 0)])
    driven.plugins["reversal"].barred_until[:] = state.weight[0] = progress.state.weight[0] = 9
    with driven.search.roster.inside("m"):
        inside = state.score(move), state.is_tabu(move)
    assert inside == (progress.state.score(progress.propose([(0, 0)])), False)
    assert state.score(move) != inside[0] and state.is_tabu(move)


class Nudge(Operator):
    """Each variable has one move, so that two of these fill their pools alike."""

    local = True
    step: int = 1

    @hookimpl
    def moves_for_variable(self, state, variable):
        state.propose(variable, (state.value[variable] + self.step) % 7)


def test_two_selection_rules_never_take_each_others_kept_moves():
    model = lsframework.Model()
    model.minimize(sum((model.integer(f"x{i}", 0, 6) - 3) ** 2 for i in range(30)))
    overrides = ["strategies=off", "operators=off"]
    for name, step in (("a", 1), ("b", 2)):
        overrides += [f"members.{name}.strategies=optimization", f"members.{name}.operators=nudge"]
        overrides.append(f"members.{name}.operators.nudge.step={step}")
    driven = Driven(model.to_problem(), overrides, plugins=[Nudge, InACircle])
    for _ in range(60):
        before = driven.point
        (step,) = driven.run(1)
        ((variable, value),) = step.changes
        name, size = ("a", 1) if step.step % 2 else ("b", 2)
        assert (driven.names[step.plugin], (value - before[variable]) % 7) == (
            f"{name}.nudge",
            size,
        )


class Wander(Strategy):
    @hookimpl
    def optimize(self, state):
        variable = state.random_below(state.n_variables)
        return state.propose(variable, 1 - state.value[variable])


def test_the_kept_pool_and_the_tabu_rule_follow_the_moves_of_others():
    driven = Driven(max_cut(80), ["members=ls_iqcqp"], plugins=[Wander, InACircle])
    state, pool = driven.state, driven.plugins["ls_iqcqp.bms"].kept_pool
    for _ in range(20):
        step = driven.run(3 if state.steps == 0 else 2)[-1]
        assert driven.names[step.plugin] == "wander" and state.n_kept_moves > 0
        ((variable, value),) = step.changes
        with driven.search.roster.inside("ls_iqcqp"):
            state.drop_moves(state.n_kept_moves)
            pool.refresh(state)
            pool.add_for_this_step(state, first := state.n_moves)
            kept = [move for move in pool.moves[: pool.n_listed] if pool.is_current(move)]
            for operator, each in itertools.product(range(state.n_operators), range(80)):
                state.moves_for_variable(operator, each)
            fresh = range(first, state.n_moves)
            assert sorted(map(driven.changes, kept)) == sorted(map(driven.changes, fresh))
            assert state.is_tabu(state.propose(variable, 1 - value))


def test_a_turn_goes_on_within_the_member_when_the_mode_changes():
    driven = Driven(KNAPSACK, ["strategies=metropolis", "members=ls_iqcqp", SHORT_TURNS])
    state, n_changes = driven.state, 0
    for _ in range(600):
        turn, is_over = state.turn, state.effort >= state.turn_limit
        has_left_its_mode = driven.names[turn] == "ls_iqcqp.optimization" and state.n_violated
        steps = driven.run(1)
        if has_left_its_mode and not is_over:
            n_changes += 1
            assert state.turn == turn
            assert driven.names[steps[0].plugin] in ("ls_iqcqp.sat", "ls_iqcqp.satisfying")
    assert n_changes > 0


def test_a_turn_without_a_limit_is_not_handed_on():
    text = "strategies.satisfying=off beside=wander members=ls_iqcqp"
    result = solve(KNAPSACK, f"{text} {SHORT_TURNS}", [Wander], initial=np.ones(20))
    assert result.strategies["wander"]["applied"] > 0


def test_where_a_members_part_sits_out_the_replaced_one_takes_over():
    class Absent(Selection):
        @hookimpl
        def applies_to(self, state):
            return False

        @hookimpl
        def select_decreasing(self, state):
            return NO_MOVE

    text = "strategies=off members.m.strategies=two_mode members.m.operators=free"
    assert solve(QUBO, text, [Absent]).operators["m.free"]["applied"] > 0


def test_results_the_trace_and_the_display_name_the_member(tmp_path, capsys):
    text, trace = f"members=ls_iqcqp {SHORT_TURNS}", tmp_path / "trace.csv"
    result = solve(KNAPSACK, text, trace=trace, jit=True, verbose=True)
    with trace.open() as file:
        traced = [row["operator"] for row in csv.DictReader(file)]
    counts = result.operators | result.strategies
    assert all(traced.count(name) == counts[name]["applied"] for name in counts)
    assert {"sat", "ls_iqcqp.sat"} <= set(traced)
    shown = capsys.readouterr().out
    assert "operators  sat, exp, inc, free\n" in shown
    assert "member     ls_iqcqp: strategies satisfying, optimization; operators sat," in shown
    threaded = solve(KNAPSACK, text, threads=2, jit=True)
    applied = [one["applied"] for one in (threaded.operators | threaded.strategies).values()]
    assert threaded.operators["ls_iqcqp.sat"]["applied"] > 0 and sum(applied) == 400


def test_debug_leaves_the_steps_alone():
    text = f"members=ls_iqcqp neighborhoods=along_rows {SHORT_TURNS}"
    assert solve(KNAPSACK, text, debug=True).operators == solve(KNAPSACK, text).operators


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("state.propose(variable, state.random_below(2))", "local = True"),
        ("state.weight[0] += 1", "changed the state's weights"),
    ],
)
def test_debug_finds_the_fault_of_a_members_operator(tmp_path, body, message):
    path = plugin_file(tmp_path, body, members="local = True", hook="moves_for_variable(variable)")
    overrides = ["members=ls_iqcqp", "members.ls_iqcqp.operators.mine=on"]
    failure = failure_of(path, problem=KNAPSACK, overrides=overrides, debug=True, jit=False)
    assert "'ls_iqcqp.mine' failed in moves_for_variable" in failure and message in failure
