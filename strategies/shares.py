"""Turns by effort: the strategy that is furthest behind its share goes next.

With T the effort so far, and L the effort at the last gain of any strategy, strategy i has

    merit_i = (L / T)^0.4 * G_i / sum_j G_j
    doubt_i = 1 / (1 + (F_i / patience)^2)
    share_i = 1 + (leader_share - 1) * max(merit_i, doubt_i)

At each gain all G are multiplied by (L / T)^3, and then the winner's grows by the gain's square
root. F_i is the effort that strategy i has spent in vain. A turn passed midway adds only an eighth
of its effort. A gain of its own multiplies F_i by (1 - G_i / sum_j G_j)^2.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import field

import numpy as np

from lsframework.plugin import Schedule, Shares, State, hookimpl, parameter

# The powers of L / T by which the last gain goes stale, and by which older ones fade.
_STALENESS, _FADING = 0.4, 3
# One long turn says little, so it uses up at most this share of the patience.
_LONGEST_TURN = 1 / 8
# A computation that pauses should not cost its strategy far more patience than one long turn does.
_MIDWAY_BLAME = 1 / 8
# What the first solution counts as, since its gain is infinite.
_FIRST_GAIN = 1e-9


class EffortShares(Schedule):
    """Give most of the effort to the strategies that have lately improved the objective most."""

    #: The share of a strategy that made all the recent gains, beside 1 for one that made none.
    leader_share: float = parameter(12.0, minimum=1)
    #: A strategy keeps the leader's share until it has spent about this much effort in vain.
    patience: float = parameter(1.5e8, minimum=1)
    #: The effort of a turn, for a strategy that never passes it on by itself.
    turn_effort: int = parameter(100_000, minimum=1)
    #: For strategies by name, the fraction of all effort that each gets whatever it gains.
    fixed: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        fractions = list(self.fixed.values()) if isinstance(self.fixed, dict) else [None]
        are_valid = all(isinstance(each, int | float) and each >= 0 for each in fractions)
        if not (are_valid and sum(each or 0 for each in fractions) <= 1 + 1e-9):
            raise ValueError("fixed takes fractions that sum to at most 1, as in {metropolis:0.3}")

    @hookimpl
    def setup(self, state: State) -> None:
        n_plugins = len(state.spent)
        self.rule = state.adaptive_rule("strategies", Shares(n_plugins))
        self.gain, self.fruitless, self.charged = np.zeros((3, n_plugins))
        self.counted, self.adaptive = np.zeros((2, n_plugins), np.int64)
        self.fraction = np.full(n_plugins, -1.0)
        for name, fraction in self.fixed.items():
            if getattr(state.plugins.get(name), "group", "") == "strategies":
                self.fraction[list(state.plugins).index(name)] = fraction
            else:
                warnings.warn(
                    f"{name} has a fixed share, but is no strategy of this run.", stacklevel=1
                )
        self.objective_before = state.best_objective
        self.turn_start, self.chosen = 0, -1
        self.last_gain_at = 0

    @hookimpl
    def next_strategy(self, state: State) -> int:
        state.effort += 70
        self.charge(state, state.turn)
        if 0 <= self.chosen != state.turn:
            # A mode with only one strategy came in between, and that needs no schedule.
            self.charge(state, self.chosen)
        self.chosen = chosen = self.choose(state)
        if not state.passes_turns[chosen]:
            state.turn_limit = state.effort + self.turn_effort
        self.objective_before, self.turn_start = state.best_objective, state.effort
        return chosen

    def choose(self, state: State) -> int:
        """The strategy that is furthest behind its fixed share, or else the rule's choice."""
        owed, most_owed, n_adaptive = -1, -math.inf, 0
        for strategy in state.strategies():
            if self.fraction[strategy] < 0:
                self.adaptive[n_adaptive] = strategy
                n_adaptive += 1
                continue
            debt = self.fraction[strategy] * self.charged.sum() - self.charged[strategy]
            if debt > most_owed:
                owed, most_owed = strategy, debt
        if most_owed > 0 or n_adaptive == 0:
            return owed
        return self.rule.choose(self.adaptive[:n_adaptive])

    def charge(self, state: State, strategy: int) -> None:
        work = state.spent[strategy] - self.counted[strategy]
        self.counted[strategy] += work
        blame = _MIDWAY_BLAME if state.passed_midway else 1.0
        self.fruitless[strategy] += blame * min(work, _LONGEST_TURN * self.patience)
        gain = 0.0
        if state.found_best_at[strategy] > self.turn_start:
            gain = self.objective_before - state.best_objective
            self.credit(state, strategy)
        # A strategy that only looks in and passes must not idle its share away.
        work = max(work, self.turn_effort) if state.passes_turns[strategy] else work
        self.charged[strategy] += work
        self.rule.share[strategy] = self.share(state, strategy)
        self.rule.learn(strategy, work, gain if gain < math.inf else _FIRST_GAIN)

    def credit(self, state: State, strategy: int) -> None:
        gain = self.objective_before - state.best_objective
        fading = (self.last_gain_at / state.effort) ** _FADING
        for other in range(len(self.gain)):
            self.gain[other] *= fading
        self.gain[strategy] += math.sqrt(gain) if 0 < gain < math.inf else _FIRST_GAIN
        self.fruitless[strategy] *= (1 - self.gain[strategy] / self.gain.sum()) ** 2
        self.last_gain_at = state.effort

    def share(self, state: State, strategy: int) -> float:
        freshness = (self.last_gain_at / max(state.effort, 1)) ** _STALENESS
        merit = freshness * self.gain[strategy] / max(self.gain.sum(), 1e-300)
        doubt = 1 / (1 + (self.fruitless[strategy] / self.patience) ** 2)
        return 1 + (self.leader_share - 1) * max(merit, doubt)
