"""The cutoff: the objective that a solution must reach to be better than the incumbent."""

from __future__ import annotations

import math

# The cutoff lies below the objective by at least these shares of the grain and of the objective.
_GRAIN_SHARE, _LEAST_GAIN = 0.999, 1e-9


def cutoff_below(objective: float, grain: float, tolerance: float = 1e-9) -> float:
    """An objective at most this is a real improvement."""
    if objective == math.inf:
        return objective
    return objective - max(_GRAIN_SHARE * grain, _LEAST_GAIN * abs(objective), tolerance)
