"""Shares a strategy's effort among the operators by how far each moves the search."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import NO_MOVE, Record, Shares, State


class OperatorMix(Record):
    """By the default rule, `Shares`, an operator's share is max(0.04, rate / highest rate).

    Its rate is Σ (number of changed variables)² over its accepted moves, divided by its effort. A
    move that leaves the objective as it is counts a tenth. Both sums fade by 0.9 in each stage.
    """

    def __init__(self, state: State) -> None:
        self.operators = np.arange(state.n_operators)
        self.shares = state.adaptive_rule("operators", Shares(state.n_operators))

    def next_operator(self) -> int:
        return self.shares.choose(self.operators)

    def charge(self, operator: int, effort: int, gain: float) -> None:
        self.shares.learn(operator, effort, gain)

    def rebalance(self) -> None:
        self.shares.end_period()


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
