"""Which neighbourhood a strategy searches next, and how large."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, Shares, Sizes, State

# Successes are rare, so each neighbourhood is credited with half of one, and old ones fade slowly.
_PRIOR_SUCCESSES, _MEMORY = 0.5, 0.97
# The load of a sub-problem that was exhausted with its last unit of work.
_HIGHEST_LOAD = 0.99


class NeighborhoodChoice(Record):
    """The options are the neighbourhoods' numbers, and then `n_more` of the strategy's own.

    By the default rules, an option's share of the effort follows (0.5 + successes) / effort, where
    both sums fade by 0.97 with each sub-problem. `Sizes` gives the rule for its size.
    """

    def __init__(
        self, state: State, first_size: float, largest_size: float, n_more: int = 0
    ) -> None:
        n_options = state.n_neighborhoods + n_more
        self.options = np.arange(n_options)
        shares = Shares(n_options, memory=_MEMORY, prior=_PRIOR_SUCCESSES)
        self.shares = state.adaptive_rule("neighborhoods", shares)
        self.sizes = state.adaptive_rule("sizes", Sizes(n_options, first_size, largest_size))
        self.was_asked = False

    def release(self, state: State, option: int) -> np.ndarray:
        """The variables of this neighbourhood at its present size."""
        self.was_asked = True
        return state.neighborhood(option, int(self.sizes.size[option]))

    def choose(self) -> int:
        return self.shares.choose(self.options)

    def learn(
        self, state: State, option: int, effort: float, load: float, is_exhausted: bool, gain: float
    ) -> None:
        """Tell the rules and the neighbourhood itself how its sub-problem ended."""
        self.shares.learn(option, effort, 1.0 if gain > 0 else 0.0)
        self.shares.end_period()
        if option < state.n_neighborhoods:
            load = min(load, _HIGHEST_LOAD) if is_exhausted else 1.0
            self.sizes.learn(option, load, gain)
            # A sub-problem that has grown to the whole model is no neighbourhood's doing.
            if self.was_asked:
                state.report_outcome(option, load, gain)
        self.was_asked = False
