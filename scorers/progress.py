"""The score of an infeasible point in the solver that He, Lin and Cai released.

As `count`, and a row that stays violated adds `share · w(row)` if the move brings it closer and
subtracts as much if the move takes it further.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import TOLERANCE, Scorer, State, hookimpl, parameter


class ProgressScore(Scorer):
    """While infeasible: like `count`, with part credit for bringing a violated row closer."""

    share: float = parameter(0.5, minimum=0, maximum=1)

    @hookimpl
    def score_infeasible(self, state: State, move: int) -> float:
        score = -state.objective_weight * np.sign(state.objective_delta(move))
        for row, before, after in zip(*state.violations(move)):
            if abs(before - after) > TOLERANCE or before == 0 or after == 0:
                share = self.share if before > 0 and after > 0 else 1.0
                score += share * state.weight[row] * np.sign(before - after)
        return score
