"""The score of a feasible point (He, Lin and Cai, Definitions 4 to 6).

score = w(obj) · (fall of the objective) − Σ w(row) · (violation after)
"""

from __future__ import annotations

from lsframework.plugin import Scorer, State, hookimpl, natural_indices


@natural_indices
class MagnitudeScore(Scorer):
    """While feasible: the weighted fall of the objective, less the weighted new violations."""

    @hookimpl
    def score_feasible(self, state: State, move: int) -> float:
        score = -state.objective_weight * state.objective_delta(move)
        for row, _, after in zip(*state.violations(move)):
            score -= state.weight[row] * after
        return score
