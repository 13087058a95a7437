"""A learnt move. Run it with `python -m lsframework MODEL plugins=[examples/learnt_flips.py]`."""

import numpy as np
from scipy import linalg

from lsframework.plugin import Operator, State, hookimpl, parameter, plain_python


class LearntFlips(Operator):
    """Set a binary that a regression on the best solution takes for a 1, and clear a likely 0."""

    candidates: int = parameter(8, minimum=1)
    #: Steps between two fits. Plain Python is slow, so it should run seldom.
    interval: int = parameter(2000, minimum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return bool(state.is_binary.all())

    @hookimpl
    def setup(self, state: State) -> None:
        self.to_set, self.to_clear = np.zeros((2, min(self.candidates, state.n_variables)), int)
        self.next_fit = 0

    @hookimpl
    def random_move(self, state: State) -> None:
        if state.steps >= self.next_fit:
            self.next_fit = state.steps + self.interval
            self.fit(state)
        rising, falling = state.choice(self.to_set), state.choice(self.to_clear)
        state.add(rising, state.upper[rising])
        state.add(falling, state.lower[falling])
        state.offer()

    @plain_python
    def fit(self, state: State) -> None:
        """Predict each value from what the variable costs and what it takes of the rows."""
        load = np.bincount(state.entry_variable, state.entry_slope, state.n_variables)
        features = np.column_stack([state.slope, load, np.ones(state.n_variables)])
        # Any other learner fits here, such as scikit-learn's `fit` and `predict`.
        predicted = features @ linalg.lstsq(features, state.best_value)[0]
        by_error = np.argsort(predicted.clip(0, 1) - state.best_value)
        self.to_set[:], self.to_clear[:] = by_error[-self.candidates :], by_error[: self.candidates]
