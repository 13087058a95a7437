"""A neighbourhood between the solution and the relaxation, after RINS (Danna et al., 2005)."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Neighborhood, State, hookimpl, plain_python
from lsframework_operators.neighborhoods.support.releasing import most_tied, release_tied_variables

# This share of the objective's scale is added to each reduced cost, so that noise breaks ties at 0.
_LEAST_COST = 1e-6
# A variable differs from the relaxation if it is farther from it than this.
_LEAST_DIFFERENCE = 1e-6
# Such variables fill at most so many of so many parts of the neighbourhood.
_DIFFERING_PARTS, _PARTS = 2, 3


class RelaxationGuided(Neighborhood):
    """Release the variables that differ from the relaxation, then those of least reduced cost."""

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        for variable in self.ranked(state, size):
            state.release(variable)
        if state.is_binary.any():
            release_tied_variables(state, most_tied(size))

    @plain_python
    def ranked(self, state: State, size: int) -> np.typing.NDArray[np.int64]:
        random = np.random.default_rng(state.random_below(2**31))
        count = state.n_variables
        cost = np.abs(state.reduced_cost) + _LEAST_COST * state.objective_scale
        rank = cost * np.exp(state.random() * random.standard_normal(count))
        differing = np.flatnonzero(np.abs(state.value - state.relaxed_value) > _LEAST_DIFFERENCE)
        rank[random.permutation(differing)[: size * _DIFFERING_PARTS // _PARTS]] = 0
        state.effort += 20 * count
        return np.argsort(rank, kind="stable")[:size]
