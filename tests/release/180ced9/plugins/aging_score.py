"""A scorer. Run it with `python -m lsframework plugins=[examples/aging_score.py]`."""

import numpy as np

from lsframework.plugin import Scorer, State, hookimpl, parameter


class AgingScore(Scorer):
    """The default score of a feasible point, raised for a variable that has long stood still."""

    #: An improving move's score grows by up to this share.
    bonus: float = parameter(0.5, minimum=0)

    @hookimpl
    def setup(self, state: State) -> None:
        self.last_moved = np.zeros(state.n_variables, np.int64)

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        for variable in state.moved_variables(move):
            self.last_moved[variable] = state.steps

    @hookimpl
    def score_feasible(self, state: State, move: int) -> float:
        score = -state.objective_weight * state.objective_delta(move)
        for row, _, after in zip(*state.violations(move)):
            score -= state.weight[row] * after
        age = state.steps - self.last_moved[state.moved_variables(move)[0]]
        return score * (1 + self.bonus * age / (age + state.n_variables)) if score > 0 else score
