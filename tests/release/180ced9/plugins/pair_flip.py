"""An operator. Run it with `python -m lsframework MODEL plugins=[examples/pair_flip.py]`."""

from lsframework.plugin import Operator, State, hookimpl, parameter


class PairFlip(Operator):
    """Flip two binaries that share a product, where that product rewards moving both."""

    tries: int = parameter(4, minimum=1)

    @hookimpl
    def random_move(self, state: State) -> None:
        first = state.choice(state.objective_variables)
        neighbors = state.neighbors_of(first)
        for _ in range(min(self.tries, len(neighbors))):
            second = state.choice(neighbors)
            steps = (1 - 2 * state.value[first]) * (1 - 2 * state.value[second])
            is_rewarded = steps * state.pair(first, second) < 0
            if is_rewarded and can_flip(state, first) and can_flip(state, second):
                state.add(first, 1 - state.value[first])
                state.add(second, 1 - state.value[second])
                state.offer()
                return


def can_flip(state: State, variable: int) -> bool:
    return state.lower[variable] == 0 and state.upper[variable] == 1
