"""A problem as plain arrays.

A task minimises `cost` within `lower` and `upper`, with `is_integer`. Its rows lie between
`row_lower` and `row_upper`, with linear terms in CSR form. `products` are the arrays row, first,
second and coefficient, where row -1 is the objective.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Task = dict[str, Any]
#: Sends a message to the search. After `paused` it waits for its turn, and returns a new cutoff.
Send = Callable[..., float]

#: Half the search's tolerance, which leaves room for sums in another order.
ACCURACY = 5e-7


def size_of(task: Task) -> int:
    n_lines = len(task["cost"]) + len(task["row_lower"])
    return len(task["data"]) + 3 * n_lines + 30 * len(task["products"][0])
