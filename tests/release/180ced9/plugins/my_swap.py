"""The my_swap operator. lsframework's docs/plugin-api.md lists all hooks and all of `state`."""

from lsframework.plugin import Operator, State, hookimpl, parameter


class MySwapMove(Operator):
    """Swap the values of two variables that share a row or a product."""

    name = "my_swap"

    #: Partners to try. Set it with operators.my_swap.tries=20.
    tries: int = parameter(8, minimum=1)

    @hookimpl
    def random_move(self, state: State) -> None:
        variable = state.random_below(state.n_variables)
        for _ in range(self.tries):
            partner = self.random_partner(state, variable)
            if state.value[partner] != state.value[variable]:
                state.add(variable, state.clamp(variable, state.value[partner]))
                state.add(partner, state.clamp(partner, state.value[variable]))
                state.offer()
                return

    def random_partner(self, state: State, variable: int) -> int:
        rows, neighbors = state.rows_of(variable), state.neighbors_of(variable)
        if len(rows) > 0:
            return state.choice(state.variables_of(state.choice(rows)))
        if len(neighbors) > 0:
            return state.choice(neighbors)
        return state.random_below(state.n_variables)
