"""A move to a whole other point."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State


def jump_to(state: State, values: np.ndarray) -> int:
    """Offer the move that gives every variable its value in `values`."""
    for variable in range(state.n_variables):
        state.add(variable, state.clamp(variable, values[variable]))
    state.effort += 2 * state.n_variables
    return state.offer()
