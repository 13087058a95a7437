"""What a solver is given: a problem as plain arrays, and how to work on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypedDict

import numpy as np


class Task(TypedDict, total=False):
    """Minimise `cost @ x` plus the objective's products. The arrays are always there."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    #: The rows' sides, and their linear terms in CSR form.
    row_lower: np.ndarray
    row_upper: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    #: The arrays row, first, second and coefficient, where row -1 is the objective.
    products: tuple[np.ndarray, ...]

    # `ExactSolver` adds the rest.
    job: Literal["search", "branch_and_cut", "relax", "descend", "decide", "refute"]
    #: The limit, in units of effort. A search that has a solution stops after `enough_work`.
    work: float
    enough_work: float
    #: Only solutions with a lower objective are wanted.
    cutoff: float
    seed: int
    #: These turn SCIP's heuristics down, and up.
    has_solution_nearby: bool
    seeks_first_solution: bool
    #: A depth-first search without cuts and heuristics. With the second, only leaves get an LP.
    dives: bool
    skips_lp: bool
    #: No presolve, and the tightest tolerances.
    is_strict: bool
    #: Whether the products are to be taken as cones.
    is_convex: bool
    #: For a descent: see `ExactSolver.descend`.
    start: np.ndarray
    reach: float
    accuracy: float
    #: For a decision, which goes by the clock: its limit, and conditions. Each of the first is
    #: (switch, value, variable, lower, upper): with that value, the variable has these bounds.
    seconds: float
    switched_bounds: list[tuple[int, int, int, float, float]]
    #: The type of each SOS, and its members in order.
    ordered_sets: list[tuple[int, list[int]]]


#: Sends a message to the search. After `paused` it waits for its turn, and returns a new cutoff.
Send = Callable[..., float]

NO_PRODUCTS = (*np.zeros((3, 0), np.int64), np.zeros(0))
#: Half the search's tolerance, which leaves room for sums in another order.
ACCURACY = 5e-7
#: The work between two pauses of a solver: some 20 ms.
SLICE = 1e7
# The worker scales the objective, so that this share of 1 is small beside its coefficients.
_BOUND_MARGIN = 2e-6


def size_of(task: Task) -> int:
    n_lines = len(task["cost"]) + len(task["row_lower"])
    return len(task["data"]) + 3 * n_lines + 30 * len(task["products"][0])


def with_margin(bound: float) -> float:
    """A tree search's bound, less what its tolerances may have added."""
    return bound - _BOUND_MARGIN * max(abs(bound), 1.0)
