"""Plugins that join a checked one, so that it gets its turns within a few steps."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from lsframework.composition.hookspecs import hookimpl
from lsframework.composition.kinds import Schedule, Strategy
from lsframework.running.explained_search import ExplainedSearch
from lsframework.search.engine import Active
from lsframework.search.moves import NO_MOVE
from lsframework.search.state import State

_TURN_EFFORT = 1000
_WHOLE_TURN_EFFORT = 100_000


class Bystander(Strategy):
    """Gives a schedule a choice."""

    name = "bystander_of_the_kit"
    beside = True
    passes_turns = True

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        return NO_MOVE

    satisfy = optimize


class ShortTurns(Schedule):
    """Every other turn goes to a checked strategy, the first one too. The rest are cut short."""

    name = "short_turns_of_the_kit"
    #: For each plugin. `search_favoring` sets it.
    is_checked: np.ndarray

    @hookimpl
    def setup(self, state: State) -> None:
        # Of the others, and of the checked ones.
        self.latest = np.full(2, -1)
        self.was_feasible = False

    @hookimpl
    def after_move(self, state: State, move: int) -> None:
        # A checked strategy may have only this mode, which can be over within a turn.
        if not self.is_checked[state.turn] and self.was_feasible != (state.n_violated == 0):
            state.pass_turn()

    @hookimpl
    def next_strategy(self, state: State) -> int:
        had_its_turn = state.steps > 0 and self.is_checked[state.turn]
        if had_its_turn:
            # For a strategy that waits for its time, the clock runs as if the turns were whole.
            state.effort += _WHOLE_TURN_EFFORT
        chosen = self.next_of(state, not had_its_turn)
        if chosen < 0:
            chosen = self.next_of(state, had_its_turn)
        self.latest[int(self.is_checked[chosen])] = chosen
        self.was_feasible = state.n_violated == 0
        if not (self.is_checked[chosen] and state.passes_turns[chosen]):
            state.turn_limit = state.effort + _TURN_EFFORT
        return chosen

    def next_of(self, state: State, is_checked: bool) -> int:
        """The next in the circle of the checked strategies or of the others, or -1."""
        chosen, latest = -1, self.latest[int(is_checked)]
        for strategy in state.strategies():
            is_next = chosen < 0 or chosen <= latest < strategy
            if is_next and self.is_checked[strategy] == is_checked:
                chosen = strategy
        return chosen


def search_favoring(names: Collection[str]) -> type[ExplainedSearch]:
    """A class, so that twins favour them too. Only a search knows its plugins' numbers."""

    class FavoringSearch(ExplainedSearch):
        def _applying_plugins(self) -> list[Active]:
            active = super()._applying_plugins()
            for _, plugin in active:
                if isinstance(plugin, ShortTurns):
                    plugin.is_checked = np.array([name in names for name, _ in active])
            return active

    return FavoringSearch
