"""The my_start start. lsframework's docs/plugin-api.md lists all hooks and all of `state`."""

from lsframework.plugin import Start, State, hookimpl, parameter


class MyStart(Start):
    """Start at a random point."""

    name = "my_start"

    #: How far a variable goes at most. Set it with start.my_start.reach=100.
    reach: int = parameter(10, minimum=0)

    @hookimpl
    def construct(self, state: State) -> None:
        for variable in range(state.n_variables):
            low = state.clamp(variable, state.value[variable] - self.reach)
            high = state.clamp(variable, state.value[variable] + self.reach)
            if state.is_integer[variable]:
                state.assign(variable, low + state.random_below(int(high - low) + 1))
            else:
                state.assign(variable, low + state.random() * (high - low))
