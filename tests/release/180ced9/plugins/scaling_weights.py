"""A weighting scheme. Run it with `python -m lsframework plugins=[examples/scaling_weights.py]`."""

from lsframework.plugin import State, Weighting, hookimpl, parameter

LARGEST_WEIGHT = 1e9


class ScalingWeights(Weighting):
    """Multiply the weights of violated rows, and now and then pull all weights back towards 1."""

    growth: float = parameter(1.3, minimum=1)
    #: The share of its rise that a weight keeps in a smoothing.
    retention: float = parameter(0.8, minimum=0, maximum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.n_stalls = 0

    @hookimpl
    def update_weights(self, state: State) -> None:
        for row in state.violated_rows():
            if state.weight[row] < LARGEST_WEIGHT:
                state.weight[row] *= self.growth
        if state.n_violated == 0 and state.objective_weight < LARGEST_WEIGHT:
            state.objective_weight *= self.growth
        self.n_stalls += 1
        # Smoothing reads every row, so a larger model does it less often.
        if self.n_stalls % (10 + state.n_rows // 10) == 0:
            for row in range(state.n_rows):
                state.weight[row] = 1 + self.retention * (state.weight[row] - 1)
            state.objective_weight = 1 + self.retention * (state.objective_weight - 1)
