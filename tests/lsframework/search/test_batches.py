import numpy as np
import pytest
from plugin_files import failure_of, marked_place, plugin_file, run
from searches import Driven

import lsframework
from lsframework.debug import failure
from lsframework.generators import assignment
from lsframework.plugin import NO_MOVE, Strategy, hookimpl


class Comparing(Strategy):
    """Asks for moves, bars and scores in batches and singly, and keeps both answers."""

    @hookimpl
    def setup(self, state):
        self.variables = np.arange(state.n_variables)[::-1].copy()
        self.answers = np.zeros((2, 4, 1000))

    @hookimpl
    def optimize(self, state):
        batched, single = self.answers[0], self.answers[1]
        places = state.moves_for_variables(0, self.variables)
        moves = np.arange(state.n_moves)
        for move in moves:
            batched[0, move] = self.variables[places[move]] + 1
            batched[1, move] = state.objective_delta(move)
        batched[2, : len(moves)] = state.are_tabu(moves) > 0
        batched[3, : len(moves)] = state.scores(moves)
        state.drop_moves(0)
        for variable in self.variables:
            first = state.n_moves
            state.moves_for_variable(0, variable)
            for move in range(first, state.n_moves):
                single[0, move], single[1, move] = variable + 1, state.objective_delta(move)
                single[2, move], single[3, move] = state.is_tabu(move), state.score(move)
        return NO_MOVE

    satisfy = optimize


@pytest.mark.parametrize("jit", [False, True])
def test_a_batch_answers_as_single_calls_do(jit):
    overrides = ["operators=[inc]", "strategies.satisfying=off", "strategies.optimization=off"]
    driven = Driven(assignment(5), overrides, start=np.eye(5).ravel(), jit=jit, plugins=[Comparing])
    driven.plugins["reversal"].barred_until[:10] = 100
    driven.run(1)
    batched, single = driven.plugins["comparing"].answers
    np.testing.assert_array_equal(batched, single)
    assert 0 < batched[2].sum() < np.count_nonzero(batched[0]) and batched[3].any()


def test_an_empty_batch_calls_nothing_and_too_long_a_one_is_refused():
    state = Driven(assignment(3)).state
    effort = state.effort
    assert len(state.scores(np.arange(0))) == 0 and state.effort == effort
    with pytest.raises(ValueError, match="split it"):
        state.are_tabu(np.zeros(4 * state.move_capacity, int))


def test_a_variable_may_count_from_the_end():
    state = Driven(lsframework.Problem.qubo(-np.eye(3)), ["operators=[free]"]).state
    state.moves_for_variables(0, np.array([-1]))
    assert state.n_moves == 1 and state.moved_variables(0).tolist() == [2]


LISTING = {"hook": "moves_for_variable(variable)", "members": "local = True"}
FLIP = "state.propose(variable, 1 - state.value[variable])"


def test_a_batch_of_offers_ends_with_the_run(tmp_path):
    path = plugin_file(tmp_path, f"{FLIP}\nstate.effort += 1000", **LISTING)
    assert 2500 < run(path, max_effort=2500, jit=False).effort < 4000


def test_a_failure_by_chance_is_retried_with_its_own_argument(tmp_path, monkeypatch):
    monkeypatch.setattr(failure, "_REPLAY_SECONDS", 0)
    body = f"{FLIP}\nif state.random() < 0.005:\n    raise IndexError('mine')  # here"
    path = plugin_file(tmp_path, body, **LISTING)
    message = failure_of(path, max_steps=5000)
    assert "mine" in message and marked_place(path) in message


def test_a_guard_sees_each_call_of_a_batch(tmp_path):
    body = "return math.nan if state.moved_variables(move)[0] == 5 else 1.0"
    path = plugin_file(tmp_path, body, base="Scorer", hook="score_feasible(move)")
    assert "The move: x5 = " in failure_of(path, debug=True, jit=False)
