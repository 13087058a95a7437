"""Additive weighting with probabilistic smoothing, in the manner of PAWS.

With probability `smoothing`, a stall takes 1 from each raised weight whose row now holds.
Otherwise it adds 1 to each violated row. The objective counts as a row that holds when it is no
worse than the best.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State, Weighting, hookimpl, parameter


class PawsWeighting(Weighting):
    """At a stall, raise the weights of violated rows, or sometimes lower those of the others."""

    smoothing: float = parameter(0.05, minimum=0, maximum=1)
    zeta: float = parameter(100.0, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        # Smoothing visits only the raised rows, not all of them.
        self.raised = np.zeros(state.n_rows, np.int32)
        self.n_raised = 0

    @hookimpl
    def update_weights(self, state: State) -> None:
        is_lagging = state.objective > state.best_objective + state.objective_tolerance
        state.effort += 2 * state.n_violated
        if state.random() < self.smoothing:
            self.smooth(state)
            if not is_lagging and state.objective_weight > 1:
                state.objective_weight -= 1
            return
        for row in state.violated_rows():
            if state.weight[row] == 1:
                self.raised[self.n_raised] = row
                self.n_raised += 1
            state.weight[row] += 1
        if is_lagging and state.objective_weight < self.zeta:
            state.objective_weight += 1

    def smooth(self, state: State) -> None:
        n_still_raised = 0
        for row in self.raised[: self.n_raised]:
            if state.violation(row, state.excess[row]) == 0:
                state.weight[row] -= 1
            if state.weight[row] > 1:
                self.raised[n_still_raised] = row
                n_still_raised += 1
        self.n_raised = n_still_raised
