"""One score on both sides of the feasible region's border.

score = −w(obj) · (rise of the objective) − Σ w(row) · (rise of the row's violation)
"""

from __future__ import annotations

from lsframework.plugin import Scorer, State, hookimpl


class PenalizedScore(Scorer):
    """The fall of the objective plus weighted violations, whether feasible or not."""

    @hookimpl
    def score_feasible(self, state: State, move: int) -> float:
        return self.fall(state, move)

    @hookimpl
    def score_infeasible(self, state: State, move: int) -> float:
        return self.fall(state, move)

    def fall(self, state: State, move: int) -> float:
        fall = -state.objective_weight * state.objective_delta(move)
        for row, before, after in zip(*state.violations(move)):
            fall += state.weight[row] * (before - after)
        return fall
