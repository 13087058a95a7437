"""The tabu rule of the solver that He, Lin and Cai released. The paper leaves it out.

Every applied change sets a bar, a stall step's and a partner's too: otherwise the next greedy step
would undo each stall step. The bar is obeyed only by a greedy step, for its first variable.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State, Tabu, hookimpl, natural_indices, parameter


@natural_indices
class ReversalTabu(Tabu):
    """After a variable rises it may not fall for a few steps, and the other way round."""

    min_tenure: int = parameter(3, minimum=0)
    max_tenure: int = parameter(12, minimum=0)

    def __post_init__(self) -> None:
        if self.min_tenure > self.max_tenure:
            raise ValueError("min_tenure must not exceed max_tenure")

    @hookimpl
    def setup(self, state: State) -> None:
        # The last step in which each variable may not fall (column 0) or rise (column 1).
        self.barred_until = np.full((state.n_variables, 2), -1)

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            tenure = self.min_tenure + state.random_below(self.max_tenure - self.min_tenure + 1)
            # `steps` already counts this move, and then stands until the next one is chosen.
            self.barred_until[variable, int(value < state.value[variable])] = state.steps + tenure

    @hookimpl
    def is_tabu(self, state: State, move: int) -> bool:
        variable = state.moved_variables(move)[0]
        rises = state.moved_values(move)[0] > state.value[variable]
        return state.steps < self.barred_until[variable, int(rises)]
