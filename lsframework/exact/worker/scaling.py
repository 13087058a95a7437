"""Brings an objective to the scale for which the solvers' absolute tolerances are meant."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsframework.exact.task import Send, Task

# A median coefficient outside this range is scaled into it. A proof needs the narrower one.
_USUAL_RANGE, _STRICT_RANGE = (1.0, 1e4), (1e2, 1e4)


def scaled(task: Task, send: Send) -> tuple[Task, Send]:
    """The task with its objective times a power of two, and a `send` that undoes that."""
    row, first, second, coefficient = task["products"]
    sizes = np.abs(np.r_[task["cost"][task["cost"] != 0], coefficient[row < 0]])
    median = float(np.median(sizes)) if len(sizes) else 1.0
    low, high = _STRICT_RANGE if task.get("is_strict") else _USUAL_RANGE
    if low <= median <= high:
        return task, send
    factor = 2.0 ** round(math.log2(math.sqrt(low * high) / median))

    def send_unscaled(kind: str, *facts: Any) -> float:
        # After the work, and a relaxation's values, come reduced costs and bounds.
        first = {"bound": 0, "exhausted": 1, "relaxed": 2}.get(kind, len(facts))
        facts = (*facts[:first], *(fact / factor for fact in facts[first:]))
        return factor * send(kind, *facts)

    return task | {
        "cost": factor * task["cost"],
        "products": (row, first, second, np.where(row < 0, factor, 1) * coefficient),
        "cutoff": factor * task["cutoff"],
    }, send_unscaled
