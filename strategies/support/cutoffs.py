"""The cutoff: the objective that a solution must reach to be better than the best."""

from __future__ import annotations

import math


def cutoff_below(objective: float, grain: float, tolerance: float = 1e-9) -> float:
    """An objective at most this is a real improvement."""
    if objective == math.inf:
        return objective
    return objective - max(0.999 * grain, 1e-9 * abs(objective), tolerance)
