"""Shares a strategy's effort among the operators by how far each moves the search."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import NO_MOVE, Record, State

# What an operator that achieves nothing still gets, next to 1 for the most useful one.
_LEAST_SHARE = 0.04
_MEMORY = 0.9


class OperatorMix(Record):
    def __init__(self, state: State) -> None:
        self.gain = np.zeros(state.n_operators)
        self.effort = np.ones(state.n_operators)
        self.share = np.ones(state.n_operators)
        self.served = np.zeros(state.n_operators)

    def next_operator(self) -> int:
        chosen = 0
        for operator in range(1, len(self.served)):
            if self.served[operator] < self.served[chosen]:
                chosen = operator
        return chosen

    def charge(self, operator: int, effort: int, gain: float) -> None:
        self.effort[operator] += effort
        self.gain[operator] += gain
        self.served[operator] += effort / self.share[operator]

    def rebalance(self) -> None:
        best_rate = 0.0
        for operator in range(len(self.share)):
            best_rate = max(best_rate, self.gain[operator] / self.effort[operator])
        for operator in range(len(self.share)):
            if best_rate > 0:
                rate = self.gain[operator] / self.effort[operator]
                self.share[operator] = max(_LEAST_SHARE, rate / best_rate)
            self.gain[operator] *= _MEMORY
            self.effort[operator] = 1 + _MEMORY * self.effort[operator]


def draw_move(state: State, operator: int) -> int:
    """A random move of any operator, whichever hooks it has."""
    if state.has_random_move(operator):
        return state.random_move(operator)
    first = state.n_moves
    if state.n_violated > 0 and state.has_row_moves(operator):
        state.moves_for_row(operator, state.choice(state.violated_rows()))
    else:
        state.moves_for_variable(operator, state.random_below(state.n_variables))
    count = state.n_moves - first
    return first + state.random_below(count) if count > 0 else NO_MOVE
