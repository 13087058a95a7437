"""The bridge to the operators, scorer, weighting scheme and tabu rule of the search's member.

These plugins see only the state, so the state must follow the search's point step by step. That
costs speed, and so the parts that all strategies share are not used.
"""

from __future__ import annotations

import math

from lsframework.plugin import NO_MOVE, Plugin, Record, State
from lsframework_strategies.row_weighting.weighted_point import WeightedPoint

# Between two comparisons of all weights, the search works this many times as long as one takes.
_WORK_PER_COMPARISON = 4


def _plugins_of_member(state: State, strategy: Plugin) -> list[Plugin]:
    """A member's plugins are called MEMBER.PLUGIN. Outside all members, the list is empty."""
    own_name = next((name for name, each in state.plugins.items() if each is strategy), "")
    member, dot, _ = own_name.rpartition(".")
    return [each for name, each in state.plugins.items() if dot and name.startswith(member + dot)]


class MemberParts(Record):
    # A tuple that the class declares is compiled in, so a search without parts pays nothing.
    _are_used: tuple[bool] = (False,)

    def __init__(self, state: State, strategy: Plugin, point: WeightedPoint) -> None:
        self.point = point
        plugins = _plugins_of_member(state, strategy)
        groups = {plugin.group for plugin in plugins}
        self.n_operators = state.n_operators * ("operators" in groups)
        self.has_scorer = any(hasattr(plugin, "score_infeasible") for plugin in plugins)
        self.has_weighting, self.has_tabu = "weighting" in groups, "tabu" in groups
        self._are_used = (self.has_scorer or bool(groups & {"operators", "weighting", "tabu"}),)
        self.value_before, self.best_before = state.value.copy(), math.inf
        self.next_comparison = 0

    @property
    def are_used(self) -> bool:
        return self._are_used[0]

    def borrow_state(self, state: State) -> None:
        self.value_before[:] = state.value
        self.best_before = state.best_objective
        if self.has_weighting:
            self.copy_all_weights(state)

    def return_state(self, state: State) -> int:
        """The move to where the other strategies left the state, or to a better solution."""
        if state.best_objective < self.best_before:
            return state.jump_to(state.best_value)
        return state.jump_to(self.value_before)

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
