"""A strategy that calls the neighbourhoods, and shares the groups of the built-in operators."""

from lsframework.plugin import State, Strategy, hookimpl
from lsframework_operators.support.groups import disjoint_groups


class NeighborhoodKicks(Strategy):
    """Send the variables of a neighbourhood to their lower bounds, and pass the turn."""

    beside = True
    needs = ("release_variables",)
    published = ("n_groups",)

    @hookimpl
    def setup(self, state: State) -> None:
        rows, _members, _group_of = state.shared(disjoint_groups)
        self.n_groups = len(rows)

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        for variable in state.neighborhood(state.random_below(state.n_neighborhoods), 4):
            state.add(variable, state.lower[variable])
        return state.offer()
