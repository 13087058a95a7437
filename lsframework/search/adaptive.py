"""The adaptive rules that strategies share. A schedule's `adaptive_rule` hook can replace them."""

from __future__ import annotations

import numpy as np

from lsframework.native.record import Record

# A size changes by the factor 1 + max(_LEAST_CHANGE, 1 / tries).
_LEAST_CHANGE = 0.15
# It grows below these loads, after a success and after none. Below the third it grows faster.
_LIGHT_AFTER_SUCCESS, _LIGHT, _VERY_LIGHT = 0.15, 0.5, 0.1
_SMALLEST_SIZE, _FASTEST_GROWTH = 2.0, 2.0


class Shares(Record):
    """Shares effort among options, such as operators, in proportion to their gain per effort.

        rate_i  = (prior + gain_i) / effort_i
        share_i = max(least_share, rate_i / highest rate of the options tried)

    The next option is the one with the least sum of `effort / share` over its tries. At the end of
    each period the shares are computed anew, and then the gains and efforts fade by `memory`.
    """

    def __init__(
        self, n_options: int, least_share: float = 0.04, memory: float = 0.9, prior: float = 0.0
    ) -> None:
        self.least_share, self.memory, self.prior = map(float, (least_share, memory, prior))
        self.gain, self.served = np.zeros((2, n_options))
        self.effort, self.share = np.ones((2, n_options))

    def choose(self, options: np.ndarray) -> int:
        """One of `options`, which are the numbers of those that are open now."""
        chosen = options[0]
        for option in options:
            if self.served[option] < self.served[chosen]:
                chosen = option
        return chosen

    def learn(self, option: int, effort: float, gain: float) -> None:
        self.effort[option] += effort
        self.gain[option] += gain
        self.served[option] += effort / self.share[option]

    def end_period(self) -> None:
        best_rate = 0.0
        for option in range(len(self.share)):
            if self.served[option] > 0:
                best_rate = max(best_rate, (self.prior + self.gain[option]) / self.effort[option])
        for option in range(len(self.share)):
            if best_rate > 0:
                rate = (self.prior + self.gain[option]) / self.effort[option]
                self.share[option] = min(max(self.least_share, rate / best_rate), 1.0)
            self.gain[option] *= self.memory
            self.effort[option] = 1 + self.memory * self.effort[option]


class Sizes(Record):
    """Keeps each neighbourhood as large as its sub-problems can be exhausted with ease.

    The *load* is the share of its work limit that a sub-problem took, or 1 if not exhausted.
    With c = 1 + max(0.15, 1 / tries), the size is divided by c at the load 1. It is multiplied by c
    below the load 0.5, or 0.15 after a success, and by min(2, c²) below 0.1.
    """

    def __init__(self, n_options: int, first_size: float, largest_size: float) -> None:
        self.size = np.full(n_options, max(_SMALLEST_SIZE, float(first_size)))
        self.largest_size = max(_SMALLEST_SIZE, float(largest_size))
        self.tries = np.zeros(n_options)

    def learn(self, option: int, load: float, gain: float) -> None:
        self.tries[option] += 1
        size, change = self.size[option], 1 + max(_LEAST_CHANGE, 1 / self.tries[option])
        if load >= 1:
            size /= change
        elif load < _VERY_LIGHT:
            size *= min(_FASTEST_GROWTH, change**2)
        elif load < (_LIGHT_AFTER_SUCCESS if gain > 0 else _LIGHT):
            size *= change
        self.size[option] = min(max(size, _SMALLEST_SIZE), self.largest_size)
