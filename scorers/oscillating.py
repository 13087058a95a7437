"""Strategic oscillation (Glover): weights that keep the search near the feasible region's border.

A row is *soft* unless it is linear with coefficients of one size: operators keep such rows
satisfied by construction, whereas capacities are best crossed now and then. With w₀ a row's first
weight, the k-th update in succession at an infeasible point does this for each violated row:

    w     ← w · (1 + growth · min(1 + k / 10, 20))
    level ← level^0.95 · (w / w₀)^0.05, if the row is soft

An update at a feasible point does this, the second line for each soft row:

    level ← level · (1 − decay)
    w     ← max(w · (1 − decay), floor · level · w₀)

Neither `level` nor w / w₀ falls below 10⁻⁷. When a weight passes 10⁷ · w₀, all go back to w₀, and
the soft ones to a random share of w₀ / 10.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State, Weighting, hookimpl, parameter

# How far a weight may get from its first value, either way.
_RANGE = 1e7
# A hard row's first weight, as a multiple of a soft row's.
_HARD_WEIGHT = 100
# The growth rises by its own size over this many infeasible updates, up to this multiple.
_STREAK_SCALE, _MOST_SPEEDUP = 10, 20
# The weight of each violated soft row in the geometric moving average `level`.
_LEVEL_RATE = 0.05
# After a restart, a soft row has a random share of its first weight, up to this one.
_RESTART_SHARE = 0.1


class OscillatingWeighting(Weighting):
    """Raise the weights of violated rows; while feasible, lower those of capacity-like rows."""

    growth: float = parameter(0.03, minimum=0, maximum=10)
    decay: float = parameter(0.01, minimum=0, maximum=0.9)
    #: No soft row's weight falls below this share of what recently violated ones had.
    floor: float = parameter(0.3, minimum=0, maximum=0.9)

    @hookimpl
    def setup(self, state: State) -> None:
        is_uneven = np.abs(state.entry_slope) != state.row_scale[state.entry_row]
        is_soft = ~state.is_linear | (np.bincount(state.entry_row, is_uneven, state.n_rows) > 0)
        self.soft_rows = np.flatnonzero(is_soft)
        self.first_weight = (
            np.where(is_soft, 1, _HARD_WEIGHT) * state.objective_scale / state.row_scale
        )
        state.weight[:] = self.first_weight
        self.streak = 0
        self.is_soft = is_soft
        # The weight that soft rows had when they were last violated, over their first weight.
        self.level = 1 / _RANGE

    @hookimpl
    def update_weights(self, state: State) -> None:
        # The longer the search stays infeasible, the faster it is pushed back.
        self.streak = self.streak + 1 if state.n_violated else 0
        factor = 1 + self.growth * min(1 + self.streak / _STREAK_SCALE, _MOST_SPEEDUP)
        state.effort += 6 * state.n_violated
        for row in state.violated_rows():
            state.weight[row] *= factor
            if self.is_soft[row]:
                ratio = state.weight[row] / self.first_weight[row] / self.level
                self.level *= ratio**_LEVEL_RATE
            if state.weight[row] > self.first_weight[row] * _RANGE:
                self.start_over(state)
                return
        if state.n_violated == 0:
            self.level = max(self.level * (1 - self.decay), 1 / _RANGE)
            least = max(self.floor * self.level, 1 / _RANGE)
            for row in self.soft_rows:
                lowered = state.weight[row] * (1 - self.decay)
                state.weight[row] = max(lowered, least * self.first_weight[row])
            state.effort += len(self.soft_rows)

    def start_over(self, state: State) -> None:
        """No weight leads out of this local minimum, so start again with light soft rows."""
        for index in range(state.n_rows):
            state.weight[index] = self.first_weight[index]
        for row in self.soft_rows:
            state.weight[row] *= _RESTART_SHARE * state.random()
        self.streak = 0
        state.effort += state.n_rows
