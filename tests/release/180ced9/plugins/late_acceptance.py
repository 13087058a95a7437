"""A strategy. Run it with `python -m lsframework plugins=[examples/late_acceptance.py]`."""

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class LateAcceptance(Strategy):
    """While feasible: accept a random move that is no worse than now, or than some steps ago."""

    length: int = parameter(50, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.past = np.full(self.length, np.inf)

    @hookimpl
    def optimize(self, state: State) -> int:
        turn = state.steps % self.length
        limit = max(state.objective, self.past[turn])
        self.past[turn] = state.objective
        move = self.draw(state)
        if move == NO_MOVE:
            return NO_MOVE
        # Rows may break: the Satisfying mode then repairs them.
        delta = state.objective_delta(move)
        state.set_score(move, -delta)
        return move if state.objective + delta <= limit else NO_MOVE

    def draw(self, state: State) -> int:
        """A random move of a random operator; failing that, a step of one up or down."""
        variable, first = state.choice(state.objective_variables), state.n_moves
        if state.n_operators > 0:
            operator = state.random_below(state.n_operators)
            if state.random_move(operator) == NO_MOVE:
                state.moves_for_variable(operator, variable)
        if state.n_moves > first:
            return first + state.random_below(state.n_moves - first)
        step = 2 * state.random_below(2) - 1
        return state.propose(variable, state.clamp(variable, state.value[variable] + step))
