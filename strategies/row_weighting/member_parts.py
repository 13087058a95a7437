"""The bridge to the operators, scorer, weighting scheme and tabu rule of the search's member.

These plugins see only the state, so the state must follow the search's point step by step. That
costs speed, and so the parts that all strategies share are not used.
"""

from __future__ import annotations

import math

from lsframework.plugin import NO_MOVE, Plugin, Record, State
from lsframework_strategies.row_weighting.priced_point import PricedPoint

# Between two comparisons of all weights, the search works this many times as long as one takes.
_WORK_PER_COMPARISON = 4


def parts_of(state: State, strategy: Plugin, point: PricedPoint) -> NoParts:
    """A member's plugins are called MEMBER.PLUGIN."""
    own_name = next((name for name, each in state.plugins.items() if each is strategy), "")
    member, dot, _ = own_name.rpartition(".")
    plugins = [each for name, each in state.plugins.items() if name.startswith(member + ".")]
    parts = [each for each in plugins if each.group not in ("strategies", "selection")]
    return MemberParts(state, point, parts) if dot and parts else NoParts()


class NoParts(Record):
    """Does nothing, so that a search without parts neither compiles nor runs any code for them."""

    has_scorer = has_weighting = False

    @property
    def are_used(self) -> bool:
        return False

    def borrow_state(self, state: State) -> None:
        """A turn starts."""

    def fetch_state(self) -> int:
        """The move that brings the state to the search's point."""
        return NO_MOVE

    def return_state(self, state: State) -> int:
        """The move to where the other strategies left the state, or to a better solution."""
        return NO_MOVE

    def judge_change(
        self, variable: int, value: float, partner: int, merit: float, rival: float, repairs: bool
    ) -> float:
        """The merit of one of the search's own changes, or NaN if it is barred."""
        return merit

    def best_move(
        self,
        state: State,
        row: int,
        variable: int,
        latest: int,
        price: float,
        pricing: float,
        rival: float,
    ) -> tuple[int, float]:
        """The operators' best move and its merit, if that is above the rival's."""
        return NO_MOVE, rival

    def make(self, state: State, move: int) -> None:
        """Apply an operator's move to the search's point."""

    def update_weights(self, state: State) -> None:
        """Run the weighting scheme, and copy its weights into the search's scores."""


class MemberParts(NoParts):
    def __init__(self, state: State, point: PricedPoint, parts: list[Plugin]) -> None:
        self.point = point
        groups = {part.group for part in parts}
        self.n_operators = state.n_operators * ("operators" in groups)
        self.has_scorer = any(hasattr(part, "score_infeasible") for part in parts)
        self.has_weighting, self.has_tabu = "weighting" in groups, "tabu" in groups
        self.value_before, self.best_before = state.value.copy(), math.inf
        self.next_comparison = 0

    @property
    def are_used(self) -> bool:
        return True

    def borrow_state(self, state: State) -> None:
        self.value_before[:] = state.value
        self.best_before = state.best_objective
        if self.has_weighting:
            self.copy_all_weights(state)

    def return_state(self, state: State) -> int:
        if state.best_objective < self.best_before:
            return state.jump_to(state.best_value)
        return state.jump_to(self.value_before)

    def fetch_state(self) -> int:
        return self.point.offer()

    def judge_change(
        self, variable: int, value: float, partner: int, merit: float, rival: float, repairs: bool
    ) -> float:
        """The scorer and the tabu rule know only moves, so the change is offered for a moment."""
        if not (self.has_scorer or (self.has_tabu and merit >= rival)):
            return merit
        state = self.point.state
        if partner >= 0:
            state.add(partner, 1 - value)
        move = state.propose(variable, value)
        merit = self.judge(state, move, merit, rival, repairs)
        state.drop_moves(move)
        return merit

    def best_move(
        self,
        state: State,
        row: int,
        variable: int,
        latest: int,
        price: float,
        pricing: float,
        rival: float,
    ) -> tuple[int, float]:
        """Merits are those of the search's own repairs, or of its descents if the row is -1."""
        point, first, repairs, best = self.point, state.n_moves, row >= 0, NO_MOVE
        self.collect_moves(state, row, -1 if repairs else variable)
        for move in range(first, state.n_moves):
            rise, surcharge, has_rested = 0.0, 0.0, False
            for moved, value in zip(state.moved_variables(move), state.moved_values(move)):
                rise += point.cost[moved] * (value - point.value[moved])
                surcharge += pricing * state.reduced_cost[moved] * (value - point.value[moved])
                has_rested |= point.moved_at[moved] <= latest
            if has_rested and (repairs or rise < -state.objective_tolerance):
                merit = point.score_of_move(state, move) - price * surcharge
                merit = merit - price * rise if repairs else -merit / rise
                merit = self.judge(state, move, merit, rival, repairs)
                if merit > rival:
                    best, rival = move, merit
        return best, rival

    def make(self, state: State, move: int) -> None:
        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            self.point.move(state, variable, value)

    def collect_moves(self, state: State, row: int, variable: int) -> None:
        """Have each operator offer moves for the row or the variable, whichever is not -1."""
        for operator in range(self.n_operators):
            if row >= 0 and state.has_row_moves(operator):
                state.moves_for_row(operator, row)
            elif variable >= 0 and state.has_variable_moves(operator):
                state.moves_for_variable(operator, variable)
            else:
                state.random_move(operator)

    def judge(self, state: State, move: int, merit: float, rival: float, repairs: bool) -> float:
        """The scorer's merit in place of a repair's own, or NaN if the move is barred.

        The tabu rule is asked only about a move that is as good as its rival.
        """
        if move == NO_MOVE:
            return math.nan
        # By rounding, the state may be feasible where the point is not.
        if repairs and self.has_scorer and state.n_violated > 0:
            merit = state.score(move)
        else:
            state.set_score(move, merit)
        return math.nan if self.has_tabu and merit >= rival and state.is_tabu(move) else merit

    def update_weights(self, state: State) -> None:
        """The new weights of violated rows count at once, the others from the next comparison."""
        state.update_weights()
        if state.effort >= self.next_comparison:
            self.copy_all_weights(state)
        else:
            for row in state.violated_rows():
                self.point.set_weight(state, row, state.weight[row])

    def copy_all_weights(self, state: State) -> None:
        for row in range(state.n_rows):
            self.point.set_weight(state, row, state.weight[row])
        state.effort += state.n_rows
        self.next_comparison = state.effort + _WORK_PER_COMPARISON * state.n_rows
