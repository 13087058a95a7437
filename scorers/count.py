"""The score of an infeasible point (He, Lin and Cai, Definitions 4 to 6).

score = Σ w(row) · ([violated before] − [violated after]) + w(obj) · sign(fall of the objective)
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Scorer, State, hookimpl, natural_indices


@natural_indices
class CountScore(Scorer):
    """While infeasible: the weight of the rows that a move repairs, less those that it breaks."""

    @hookimpl
    def score_infeasible(self, state: State, move: int) -> float:
        score = -state.objective_weight * np.sign(state.objective_delta(move))
        for row, before, after in zip(*state.violations(move)):
            score += state.weight[row] * (int(before > 0) - int(after > 0))
        return score
