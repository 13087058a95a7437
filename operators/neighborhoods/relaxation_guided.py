"""A neighbourhood between the solution and the relaxation, after RINS (Danna et al., 2005)."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Neighborhood, State, hookimpl, plain_python
from lsframework_operators.neighborhoods.support.releasing import release_followers


class RelaxationGuided(Neighborhood):
    """Release the variables that differ from the relaxation, then those of least reduced cost."""

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        for variable in self.ranked(state, size):
            state.release(variable)
        if state.is_binary.any():
            release_followers(state, 3 * size + 200)

    @plain_python
    def ranked(self, state: State, size: int) -> np.typing.NDArray[np.int64]:
        random = np.random.default_rng(state.random_below(2**31))
        count = state.n_variables
        cost = np.abs(state.reduced_cost) + 1e-6 * state.objective_scale
        rank = cost * np.exp(state.random() * random.standard_normal(count))
        differing = np.flatnonzero(np.abs(state.value - state.relaxed_value) > 1e-6)
        rank[random.permutation(differing)[: size * 2 // 3]] = 0
        state.effort += 20 * count
        return np.argsort(rank, kind="stable")[:size]
