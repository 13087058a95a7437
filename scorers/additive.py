"""The weighting scheme of He, Lin and Cai.

w(row) += 1 for each violated row; w(obj) += 1 if the objective is above the best and w(obj) < ζ.
"""

from __future__ import annotations

from lsframework.plugin import State, Weighting, hookimpl, parameter


class AdditiveWeighting(Weighting):
    """At a stall, add 1 to the weights of the violated rows and of a lagging objective."""

    zeta: float = parameter(100.0, minimum=1)
    #: Hold w(obj) at 0 until the first solution, as the authors' released solver does.
    feasibility_first: bool = False

    @hookimpl
    def setup(self, state: State) -> None:
        if self.feasibility_first:
            state.objective_weight = 0.0

    @hookimpl
    def on_best(self, state: State) -> None:
        state.objective_weight = max(state.objective_weight, 1.0)

    @hookimpl
    def update_weights(self, state: State) -> None:
        state.effort += state.n_violated // 3
        for row in state.violated_rows():
            state.weight[row] += 1
        is_lagging = state.objective > state.best_objective + state.objective_tolerance
        if is_lagging and state.objective_weight < self.zeta:
            state.objective_weight += 1
