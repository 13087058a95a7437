"""A bandit. Run it with `python -m lsframework MODEL plugins=[examples/operator_bandit.py]`."""

import numpy as np

from lsframework.plugin import NO_MOVE, Selection, State, hookimpl, parameter


class OperatorBandit(Selection):
    """Mostly ask the operator whose moves have lately improved most often (ε-greedy)."""

    epsilon: float = parameter(0.1, minimum=0, maximum=1)
    learning_rate: float = parameter(0.01, minimum=0, maximum=1)
    #: After this many pulls without an improving move, the search has stalled.
    pulls: int = parameter(50, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_operators > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.success = np.ones((2, state.n_operators))  # One bandit for each mode.

    @hookimpl
    def select_decreasing(self, state: State) -> int:
        success = self.success[int(state.n_violated > 0)]
        for _ in range(self.pulls):
            explores = state.random() < self.epsilon
            operator = state.random_below(state.n_operators) if explores else int(success.argmax())
            first = state.n_moves
            if state.n_violated:
                state.moves_for_row(operator, state.choice(state.violated_rows()))
            elif state.random_move(operator) == NO_MOVE:
                state.moves_for_variable(operator, state.random_below(state.n_variables))
            move = best_move(state, first, 0.0)
            success[operator] += self.learning_rate * ((move != NO_MOVE) - success[operator])
            if move != NO_MOVE:
                return move
        return NO_MOVE

    @hookimpl
    def select_best(self, state: State, first: int) -> int:
        return best_move(state, first, -np.inf)


def best_move(state: State, first: int, threshold: float) -> int:
    best = NO_MOVE
    for move in range(first, state.n_moves):
        score = -np.inf if state.is_tabu(move) else state.score(move)
        if score > threshold:
            best, threshold = move, score
    return best
