"""The tabu rule of the solver that He, Lin and Cai released. The paper leaves it out."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State, Tabu, hookimpl, parameter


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
    def is_tabu(self, state: State, move: int) -> bool:
        variable, rises = _leading_change(state, move)
        return state.steps <= self.barred_until[variable, rises]

    @hookimpl
    def bar_reverse(self, state: State, move: int) -> None:
        variable, rises = _leading_change(state, move)
        tenure = self.min_tenure + state.random_below(self.max_tenure - self.min_tenure + 1)
        self.barred_until[variable, 1 - rises] = state.steps + tenure


def _leading_change(state: State, move: int) -> tuple[int, int]:
    """The move's first variable and whether it rises. Partners are never barred."""
    variable = state.moved_variables(move)[0]
    return variable, int(state.moved_values(move)[0] > state.value[variable])
