"""The operator that the evolution starts from."""

from lsframework.plugin import Operator, State, hookimpl


# EVOLVE-BLOCK-START
class Evolved(Operator):
    """Move two random variables of the objective by one unit each."""

    @hookimpl
    def random_move(self, state: State) -> None:
        first = state.choice(state.objective_variables)
        second = state.choice(state.objective_variables)
        if first != second:
            for variable in (first, second):
                value = state.value[variable]
                step = 1 if value + 1 <= state.upper[variable] else -1
                state.add(variable, state.clamp(variable, value + step))
            state.offer()


# EVOLVE-BLOCK-END
