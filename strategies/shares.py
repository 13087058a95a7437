"""Turns by effort: the strategy that is furthest behind its share goes next."""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import Schedule, State, hookimpl, parameter


class EffortShares(Schedule):
    """Give most of the effort to the strategies that have lately improved the objective most."""

    #: The share of a strategy that made all the recent gains, beside 1 for one that made none.
    leader_share: float = parameter(12.0, minimum=1)
    #: A strategy has the benefit of the doubt until it has spent about this much effort in vain.
    patience: float = parameter(1.5e8, minimum=1)
    #: The effort of a turn, for a strategy that never passes it on by itself.
    turn_effort: int = parameter(100_000, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.served, self.gain, self.fruitless = np.zeros((3, len(state.spent)))
        self.counted = np.zeros(len(state.spent), np.int64)
        self.objective_before = state.best_objective
        self.turn_start = 0
        self.last_gain_at = 0

    @hookimpl
    def next_strategy(self, state: State) -> int:
        self.charge(state, state.turn)
        chosen = state.strategies()[0]
        for strategy in state.strategies():
            if self.served[strategy] < self.served[chosen]:
                chosen = strategy
        if not state.passes_turns[chosen]:
            state.turn_limit = state.effort + self.turn_effort
        self.objective_before, self.turn_start = state.best_objective, state.effort
        return chosen

    def charge(self, state: State, strategy: int) -> None:
        work = state.spent[strategy] - self.counted[strategy]
        self.counted[strategy] += work
        # One long turn says little.
        self.fruitless[strategy] += min(work, self.patience / 8)
        if state.found_best_at[strategy] > self.turn_start:
            self.credit(state, strategy)
        # A strategy that only looks in and passes must not idle its share away.
        work = max(work, self.turn_effort) if state.passes_turns[strategy] else work
        self.served[strategy] += work / self.share(state, strategy)

    def credit(self, state: State, strategy: int) -> None:
        gain = self.objective_before - state.best_objective
        # Gains shrink as a run goes on, so old ones fade fast.
        fading = (self.last_gain_at / state.effort) ** 3
        for other in range(len(self.gain)):
            self.gain[other] *= fading
        self.gain[strategy] += math.sqrt(gain) if 0 < gain < math.inf else 1e-9
        # Crumbs beside another's gains do not renew the benefit of the doubt.
        self.fruitless[strategy] *= (1 - self.gain[strategy] / self.gain.sum()) ** 2
        self.last_gain_at = state.effort

    def share(self, state: State, strategy: int) -> float:
        freshness = (self.last_gain_at / max(state.effort, 1)) ** 0.4
        merit = freshness * self.gain[strategy] / max(self.gain.sum(), 1e-300)
        doubt = 1 / (1 + (self.fruitless[strategy] / self.patience) ** 2)
        return 1 + (self.leader_share - 1) * max(merit, doubt)
