"""The my_schedule schedule. lsframework's docs/plugin-api.md lists all hooks and all of `state`."""

from lsframework.plugin import Schedule, State, hookimpl, parameter


class MySchedule(Schedule):
    """Give the turn to the strategy that has had the least effort."""

    name = "my_schedule"

    #: The effort of a turn. Set it with schedule.my_schedule.turn_effort=1000000.
    turn_effort: int = parameter(100_000, minimum=1)

    @hookimpl
    def next_strategy(self, state: State) -> int:
        chosen = state.strategies()[0]
        for strategy in state.strategies():
            if state.spent[strategy] < state.spent[chosen]:
                chosen = strategy
        if not state.passes_turns[chosen]:
            state.turn_limit = state.effort + self.turn_effort
        return chosen
