"""When a strategy may call an exact solver, so that the local searches have their chance first."""

from __future__ import annotations

import math

from lsframework.plugin import ExactSolver, State

# The effort that the local searches have for each entry of the rows, before any sub-problem.
_EFFORT_PER_ENTRY = 30
# The same for each term, before a task on the whole model. Beyond the largest size there is none.
_EFFORT_PER_TERM, _LARGEST_SIZE = 100, 3_000_000
# On a model with fewer terms than this, the local searches soon have nothing left to find.
_TINY_SIZE = 100


def first_call(state: State, delay: int) -> float:
    share = min(1.0, (state.n_variables + ExactSolver.size(state)) / _TINY_SIZE) ** 2
    return float(share * delay + _EFFORT_PER_ENTRY * state.n_entries)


def effort_for_whole_model(state: State) -> float:
    """The effort from which on a solver may get the whole model. It can be infinite."""
    size = ExactSolver.size(state)
    return float(_EFFORT_PER_TERM * size) if size <= _LARGEST_SIZE else math.inf
