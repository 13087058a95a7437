"""UCB (Auer et al., 2002). Add it to `preset=best` with `plugins=[...]`."""

import math

import numpy as np

from lsframework.plugin import Schedule, Shares, State, hookimpl


class UpperConfidence(Shares):
    """UCB1: the highest `mean gain + sqrt(exploration * ln(all tries) / tries)`."""

    def __init__(self, n_options: int, exploration: float) -> None:
        Shares.__init__(self, n_options)
        self.exploration = exploration
        self.tries, self.total_gain = np.zeros((2, n_options))

    def choose(self, options: np.ndarray) -> int:
        tries = self.tries[options]
        if tries.min() == 0:
            return options[tries.argmin()]
        bonus = np.sqrt(self.exploration * math.log(self.tries.sum()) / tries)
        return options[(self.total_gain[options] / tries + bonus).argmax()]

    def learn(self, option: int, effort: float, gain: float) -> None:
        self.tries[option] += 1
        self.total_gain[option] += gain


class UcbNeighborhoods(Schedule):
    """Let every strategy choose its neighbourhoods by their upper confidence bounds."""

    exploration: float = 2.0

    @hookimpl
    def adaptive_rule(self, state: State, subject: str, default: Shares) -> Shares | None:
        if subject != "neighborhoods":
            return None
        return UpperConfidence(len(default.share), self.exploration)
