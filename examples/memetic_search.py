"""A population. Run it with `python -m lsframework MODEL plugins=[examples/memetic_search.py]`."""

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class MemeticSearch(Strategy):
    """Cross two solutions of the pool, and leave the child to the other strategies to improve."""

    beside = True
    passes_turns = True
    published = ("children",)

    #: The parents are among this many best solutions.
    size: int = parameter(8, minimum=2)
    #: The steps of local search that each child gets.
    lifetime: int = parameter(5000, minimum=1)
    mutation: float = parameter(0.05, minimum=0, maximum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.children = self.born_at = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        count = min(self.size, state.pool.size)
        if state.steps - self.born_at < self.lifetime or count == 0:
            return NO_MOVE
        self.children += 1
        self.born_at = state.steps
        mother = state.pool.value(state.random_below(count))
        father = state.pool.value(state.random_below(count))
        for variable in range(state.n_variables):
            gene = mother[variable] if state.random() < 0.5 else father[variable]
            if state.random() < self.mutation:
                gene += 2 * state.random_below(2) - 1
            state.add(variable, state.clamp(variable, gene))
        return state.offer()
