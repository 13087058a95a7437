"""The basic move of colourings, partitions and semi-assignments."""

from __future__ import annotations

from lsframework.plugin import Operator, State, hookimpl
from lsframework_operators.groups import Groups, one_hot_rows


class GroupRelabel(Operator):
    """Let a one-hot group choose another of its variables."""

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return len(one_hot_rows(state)) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.groups = Groups(state)

    @hookimpl
    def random_move(self, state: State) -> None:
        entering = state.choice(self.groups.members)
        leaving = self.groups.chosen(state, self.groups.group_of[entering])
        if leaving != entering:
            state.add(entering, 1.0)
            if leaving >= 0:
                state.add(leaving, 0.0)
            state.offer()
