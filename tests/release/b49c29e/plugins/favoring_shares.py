"""A subclass of the built-in schedule, with a new default and a parameter of its own."""

from lsframework.plugin import State, hookimpl, parameter
from lsframework_strategies.shares import EffortShares


class FavoringShares(EffortShares):
    """The built-in schedule, except that some turns go to the first strategy."""

    turn_effort = 1000
    favor: float = parameter(0.0, minimum=0, maximum=1)

    @hookimpl
    def next_strategy(self, state: State) -> int:
        chosen = EffortShares.next_strategy(self, state)
        return state.strategies()[0] if state.random() < self.favor else chosen
