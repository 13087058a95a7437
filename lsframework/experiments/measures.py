"""How objectives are compared. All values here are minimised; infinity means no solution."""

from __future__ import annotations

import math
from collections.abc import Sequence

_RELATIVE_TOLERANCE = 1e-6


def tolerance(reference: float) -> float:
    return _RELATIVE_TOLERANCE * max(1.0, abs(reference))


def reaches(value: float, reference: float) -> bool:
    return math.isfinite(value) and value <= reference + tolerance(reference)


def beats(value: float, other: float) -> bool:
    return math.isfinite(value) and not reaches(other, value)


def gap(value: float, reference: float) -> float:
    """The shortfall over max(1, |reference|), at most 1."""
    if reaches(value, reference):
        return 0.0
    return min(1.0, (value - reference) / max(1.0, abs(reference))) if value < math.inf else 1.0


def primal_integral(
    history: Sequence[tuple[float, float]], reference: float, horizon: float
) -> float:
    """The mean gap of the best solution so far, up to `horizon` seconds, effort or steps."""
    area, since, current = 0.0, 0.0, 1.0
    for seconds, value in history:
        until = min(seconds, horizon)
        area += current * (until - since)
        since, current = until, gap(value, reference)
    return (area + current * (horizon - since)) / horizon


def seconds_to_reach(history: Sequence[tuple[float, float]], reference: float) -> float:
    return next((seconds for seconds, value in history if reaches(value, reference)), math.inf)
