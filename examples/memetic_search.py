"""A population. Run it with `python -m lsframework MODEL plugins=[examples/memetic_search.py]`."""

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class MemeticSearch(Strategy):
    """Cross two good solutions, and leave the child to the other strategies to improve."""

    beside = True
    passes_turns = True
    published = ("children",)

    size: int = parameter(8, minimum=2)
    #: The steps of local search that each child gets.
    lifetime: int = parameter(5000, minimum=1)
    mutation: float = parameter(0.05, minimum=0, maximum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.members, self.costs = np.tile(state.value, (self.size, 1)), np.full(self.size, np.inf)
        self.child, self.child_cost = state.value.copy(), np.inf
        self.children = self.born_at = 0

    @hookimpl
    def after_move(self, state: State, move: int) -> None:
        if state.n_violated == 0 and state.objective < self.child_cost:
            self.child[:], self.child_cost = state.value, state.objective

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        if state.steps - self.born_at < self.lifetime:
            return NO_MOVE
        worst = self.costs.argmax()
        # A cost that is there already is most likely a clone's.
        if self.child_cost < self.costs[worst] and self.child_cost not in self.costs:
            self.members[worst], self.costs[worst] = self.child, self.child_cost
        self.children += 1
        self.born_at, self.child_cost = state.steps, np.inf
        mother, father = state.random_below(self.size), state.random_below(self.size)
        mutation = self.mutation if self.costs.max() < np.inf else 0.5  # Founders should differ.
        for variable in range(state.n_variables):
            gene = self.members[mother if state.random() < 0.5 else father, variable]
            if state.random() < mutation:
                gene += 2 * state.random_below(2) - 1
            state.add(variable, state.clamp(variable, gene))
        return state.offer()
