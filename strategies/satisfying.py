"""The Satisfying mode (He, Lin and Cai, Algorithm 1)."""

from __future__ import annotations

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter
from lsframework_strategies.support.random_step import is_taken_at_a_stall, random_step


class SatisfyingMode(Strategy):
    """While infeasible: take the best decreasing repair, or raise weights and force one."""

    needs = ("score_infeasible", "select_decreasing", "select_best")
    passes_turns = False

    #: Rows drawn at a stall. The authors' released solver draws 3.
    stall_draws: int = parameter(1, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_rows > 0

    @hookimpl
    def satisfy(self, state: State) -> int:
        move = state.select_decreasing()
        if move != NO_MOVE:
            return move

        state.update_weights()
        first = state.n_moves
        for _ in range(self.stall_draws):
            row = state.choice(state.violated_rows())
            for operator in range(state.n_operators):
                state.moves_for_row(operator, row)
        move = state.select_best(first)
        if is_taken_at_a_stall(state, move):
            return move
        return random_step(state, state.choice(state.variables_of(row)))
