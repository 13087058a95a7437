"""Stands in the hook table in place of a hook, and checks what each call of it does.

It is compiled like a plugin, so the core and the unguarded plugins need no second compilation.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.composition.diagnosis import Fault
from lsframework.composition.hook_rules import GIVEN_A_MOVE, RETURN_A_MOVE, RETURN_A_NUMBER
from lsframework.composition.hookspecs import (
    NeighborhoodHooks,
    OperatorHooks,
    ScorerHooks,
    TabuHooks,
    hook_names,
)
from lsframework.debug.recomputation import Recomputation
from lsframework.native.record import Record
from lsframework.search.dispatch import call_hook
from lsframework.search.moves import NO_MOVE
from lsframework.search.state import State

# A check that reads the whole model runs every time up to this size, and less often beyond it.
_SMALL_MODEL_NUMBERS = 400
_NUMBERS_FOR_EACH_CALL = 40


class Guard(Record):
    """Calls row `slot` of the hook table."""

    def __init__(self, slot: int, hook: str, recomputation: Recomputation) -> None:
        self.slot = slot
        self.recomputation = recomputation
        self.offers = hook in hook_names(OperatorHooks)
        self.only_reads = hook in hook_names(
            OperatorHooks, NeighborhoodHooks, ScorerHooks, TabuHooks
        )
        self.is_given_a_move = hook in GIVEN_A_MOVE
        self.returns_a_move = hook in RETURN_A_MOVE
        self.returns_a_number = hook in RETURN_A_NUMBER
        sizes = (recomputation.coefficient, recomputation.largest_value, recomputation.row_lower)
        size = sum(map(len, sizes))
        self.period = 1 if size <= _SMALL_MODEL_NUMBERS else size // _NUMBERS_FOR_EACH_CALL
        self.n_calls = 0
        self.n_moves = 0
        #: The move to show with a fault.
        self.move = NO_MOVE

    def call(self, state: State, argument: int) -> float:
        first, numbers, objective_weight = state.n_moves, _numbers(state), state.objective_weight
        is_thorough = self.n_calls % self.period == 0
        self.n_calls += 1
        self.move = argument if self.is_given_a_move else NO_MOVE
        point = _point(state) if is_thorough else state.weight
        weights = state.weight.copy() if is_thorough else state.weight

        result = call_hook(state, self.slot, argument)

        if self.returns_a_move and 0 <= result < state.n_moves:
            self.move = int(result)
        elif self.offers and state.n_moves > first:
            self.move = state.n_moves - 1
        if numbers != _numbers(state) or (is_thorough and _differ(point, _point(state))):
            raise Fault("it changed the state, which only applying a move may do")
        if self.only_reads and (
            objective_weight != state.objective_weight
            or (is_thorough and _differ(weights, state.weight))
        ):
            raise Fault("it changed the state's weights, which is the weighting scheme's job")
        if is_thorough and not self.only_reads:
            _check_weights(state)
        if self.returns_a_number and math.isnan(result):
            raise Fault("it returned no number")
        # Turns go by effort, so the checks must not count.
        effort = state.effort
        self.check_moves(state, first)
        state.effort = effort
        return result

    def check_moves(self, state: State, first: int) -> None:
        if self.offers:
            if state.n_moves < first:
                raise Fault("it dropped moves that it had not offered")
            for move in range(first, state.n_moves):
                self.check_move(state, move)
        elif self.move != NO_MOVE:
            self.check_move(state, self.move)
            if self.returns_a_move:
                self.recomputation.note_values(state, self.move)

    def check_move(self, state: State, move: int) -> None:
        self.move = move
        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            if not 0 <= variable < state.n_variables:
                raise Fault("the move names a variable that does not exist")
            if not state.lower[variable] <= value <= state.upper[variable]:
                raise Fault("the move sets a variable outside its bounds")
            if state.is_integer[variable] and value - np.floor(value) != 0:
                raise Fault("the move sets a variable to a value that is no integer")
        if self.n_moves % self.period == 0:
            self.recomputation.check(state, move)
        self.n_moves += 1


def _numbers(state: State) -> tuple[float, ...]:
    return (
        state.objective,
        state.best_objective,
        state.total_violation,
        float(state.n_violated),
        float(state.steps),
        float(state.n_variables),
        float(state.n_rows),
    )


def _point(state: State) -> np.ndarray:
    return np.concatenate(
        (state.value, state.slope, state.excess, state.entry_slope, state.best_value)
    )


def _differ(before: np.ndarray, after: np.ndarray) -> bool:
    return bool((before != after).any())


def _check_weights(state: State) -> None:
    is_sound = 0 <= state.objective_weight < math.inf
    for weight in state.weight:
        if not 0 <= weight < math.inf:
            is_sound = False
    if not is_sound:
        raise Fault("it left a weight negative, infinite or NaN")
