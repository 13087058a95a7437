"""The my_neighborhood neighbourhood. lsframework's docs/plugin-api.md lists all hooks and all of `state`."""

from lsframework.plugin import Neighborhood, State, hookimpl, parameter


class MyNeighborhood(Neighborhood):
    """Release the variables on a random walk through the rows."""

    name = "my_neighborhood"

    #: The chance of going on somewhere else. Set it with neighborhoods.my_neighborhood.jump=0.5.
    jump: float = parameter(0.1, minimum=0, maximum=1)

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        variable = state.random_below(state.n_variables)
        # The walk may meet a variable twice, or only fixed ones.
        for _ in range(10 * size):
            if len(state.released()) >= size:
                return
            state.release(variable)
            rows = state.rows_of(variable)
            if len(rows) > 0 and state.random() > self.jump:
                variable = state.choice(state.variables_of(state.choice(rows)))
            else:
                variable = state.random_below(state.n_variables)
