"""Best from Multiple Selections (Cai, 2015): score at most `t` moves of a pool, take the best.

A sample is uniform and without replacement, however it is drawn: from slots while the pool is too
large to be worth listing, otherwise from a list.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, Selection, State, hookimpl, natural_indices, parameter
from lsframework_strategies.bms.kept_pool import KeptPool
from lsframework_strategies.bms.sample import Sample
from lsframework_strategies.bms.slots import Slots

# A stall is forced after p / u moves of continuous variables, for a uniform u in (0, 1). Here p is
# the first number plus the second for each such variable. At first, 1 / u is the third.
_LEAST_PATIENCE, _PATIENCE_PER_VARIABLE, _FIRST_PATIENCE_FACTOR = 100, 10, 10


@natural_indices
class BestFromMultipleSelections(Selection):
    """Score the whole pool if it has at most t moves, else t uniform ones; ties go at random."""

    t: int = parameter(100, minimum=1, maximum=2**19)
    #: Moves that each operator with only a `random_move` hook adds to the Optimization pool.
    random_moves: int = parameter(20, minimum=0)

    @hookimpl
    def setup(self, state: State) -> None:
        def operators(*conditions: np.ndarray) -> np.ndarray:
            return np.flatnonzero(np.logical_and.reduce(conditions))

        for_rows, for_variables, at_random, slotted = (
            np.array([offers(operator) for operator in range(state.n_operators)], bool)
            for offers in (
                state.has_row_moves,
                state.has_variable_moves,
                state.has_random_move,
                state.has_slots,
            )
        )
        local = for_variables & state.operator_is_local[: state.n_operators]
        self.sample = Sample(state, self.t)
        self.repair_slots = Slots(operators(for_rows, slotted), self.t)
        self.listed_repairs = operators(for_rows, ~slotted)
        self.kept_pool = KeptPool(state, operators(local))
        self.local_slots = Slots(operators(local) if slotted[local].all() else np.arange(0), self.t)
        self.relisted = operators(for_variables, ~local)
        self.random_operators = operators(at_random, ~for_variables)
        self.n_selections = 0
        self.distinct = np.zeros_like(self.sample.moves)
        n_continuous = int(np.count_nonzero(~state.is_integer))
        self.least_patience = _LEAST_PATIENCE + _PATIENCE_PER_VARIABLE * n_continuous
        self.patience = _FIRST_PATIENCE_FACTOR * self.least_patience
        # For each variable: the selection that last scored a change of it alone, and that value.
        self.scored = np.zeros((state.n_variables, 2))

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        self.kept_pool.note(state, move)

    @hookimpl
    def select_decreasing(self, state: State) -> int:
        if state.n_violated:
            self.sample_repairs(state)
        else:
            self.sample_improvements(state)
        move = self.best_of_sample(state, 0.0)
        return NO_MOVE if move == NO_MOVE or self.gives_up_on(state, move) else move

    def gives_up_on(self, state: State, move: int) -> bool:
        """Continuous variables can creep downhill for ever, and no stall would move the others."""
        if state.is_integer[state.moved_variables(move)[0]]:
            return False
        self.patience -= 1
        if self.patience > 0:
            return False
        # The patience is heavy-tailed, so that a slow descent is sometimes followed to its end.
        self.patience = int(self.least_patience / state.random())
        return True

    @hookimpl
    def select_best(self, state: State, first: int) -> int:
        self.sample.draw_from_stack(state, first, False)
        return self.best_of_sample(state, -math.inf)

    def sample_repairs(self, state: State) -> None:
        first, slots = state.n_moves, self.repair_slots
        _list_repairs(state, self.listed_repairs)
        slots.count(state)
        slots.listing_cost = slots.expected_moves()
        if not (slots.pay_off() and slots.draw(state, self.sample, first)):
            first_slotted = state.n_moves
            _list_repairs(state, slots.operators)
            slots.observe(state.n_moves - first_slotted, slots.total)
            self.sample.draw_from_stack(state, first, True)

    def sample_improvements(self, state: State) -> None:
        first, slots, pool = state.n_moves, self.local_slots, self.kept_pool
        slots.count(state)
        slots.listing_cost = min(pool.cost, slots.total)
        if slots.pay_off():
            self.list_fresh_improvements(state)
            if slots.draw(state, self.sample, first):
                pool.skip_step()
                return
            state.drop_moves(first)
        pool.refresh(state)
        slots.observe(pool.size, slots.total)
        first = state.n_moves
        self.list_fresh_improvements(state)
        pool.add_for_this_step(state, first)
        pool.draw(state, self.sample)

    def list_fresh_improvements(self, state: State) -> None:
        """The moves that cannot be kept from one step to the next."""
        for operator in self.relisted:
            for variable in range(state.n_variables):
                state.moves_for_variable(operator, variable)
                if state.out_of_time():
                    return
        for operator in self.random_operators:
            for _ in range(self.random_moves):
                state.random_move(operator)

    def best_of_sample(self, state: State, threshold: float) -> int:
        self.n_selections += 1
        state.effort += 20 + 5 * self.sample.size
        moves, count = self.sample.moves, self.sample.size
        if state.n_rows:
            moves, count = self.distinct, 0
            for index in range(self.sample.size):
                moves[count] = self.sample.moves[index]
                count += int(not self.is_repeat(state, moves[count]))
        scores = state.scores(moves[:count])
        best_move, best_score, n_ties = NO_MOVE, threshold, 0
        for index in range(count):
            move, score = moves[index], scores[index]
            if score > best_score:
                best_move, best_score, n_ties = move, score, 1
            elif score == best_score and n_ties > 0:
                n_ties += 1
                if state.random_below(n_ties) == 0:
                    best_move = move
        return best_move

    def is_repeat(self, state: State, move: int) -> bool:
        """Whether this selection has scored the same single change, offered for another row."""
        variables = state.moved_variables(move)
        if len(variables) > 1:
            return False
        variable, value = variables[0], state.moved_values(move)[0]
        if self.scored[variable, 0] == self.n_selections and self.scored[variable, 1] == value:
            return True
        self.scored[variable, 0], self.scored[variable, 1] = self.n_selections, value
        return False


def _list_repairs(state: State, operators: np.ndarray) -> None:
    state.effort += 3 * len(operators) * state.n_violated
    for operator in operators:
        for row in state.violated_rows():
            state.moves_for_row(operator, row)
