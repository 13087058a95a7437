"""The Optimization mode (He, Lin and Cai, Algorithm 2)."""

from __future__ import annotations

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter
from lsframework_strategies.support.random_step import is_taken_at_a_stall, random_step


class OptimizationMode(Strategy):
    """While feasible: take the best decreasing move, or raise weights and force one."""

    needs = ("score_feasible", "select_decreasing", "select_best")
    passes_turns = False

    #: Variables drawn at a stall. The authors' released solver draws 3.
    stall_draws: int = parameter(1, minimum=1)

    @hookimpl
    def optimize(self, state: State) -> int:
        move = state.select_decreasing()
        if move != NO_MOVE:
            return move

        state.update_weights()
        if len(state.objective_variables) == 0:
            # Such a run ends at its first solution, so this point has failed the exact check.
            return random_step(state, state.random_below(state.n_variables))
        first = state.n_moves
        for _ in range(self.stall_draws):
            variable = state.choice(state.objective_variables)
            for operator in range(state.n_operators):
                state.moves_for_variable(operator, variable)
        move = state.select_best(first)
        if is_taken_at_a_stall(state, move):
            return move
        return random_step(state, variable)
