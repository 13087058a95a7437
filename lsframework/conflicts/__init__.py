"""`conflict`: why a model is infeasible."""

from __future__ import annotations

import contextlib
import warnings
from dataclasses import dataclass, field
from itertools import compress
from numbers import Real

from lsframework.conflicts.deletion import DeletionFilter, Status
from lsframework.conflicts.requirements import Requirements
from lsframework.conflicts.statements import statements
from lsframework.errors import ConfigError
from lsframework.exact.feasibility import Feasibility
from lsframework.model.modeling import Model, as_problem
from lsframework.model.problem import Problem

TIME_LIMIT = 60.0
_HEADLINES = {
    "irreducible": "The model is infeasible. This conflict is irreducible:",
    "infeasible": "The model is infeasible. This conflict was not proved irreducible:",
    "feasible": "The model is feasible, so it has no conflict.",
    "unknown": "No conflict was found, and no solution either. The model may be infeasible.",
}


@dataclass(frozen=True)
class Conflict:
    """Requirements that cannot hold together, given the variables' types. `print` shows them."""

    #: `irreducible`, or `infeasible` if some may be needless. The other two come with no names.
    status: Status
    #: The names of rows, and then of SOS.
    rows: tuple[str, ...] = ()
    #: The names of the variables whose bound, or semi-continuous range, takes part.
    lower_bounds: tuple[str, ...] = ()
    upper_bounds: tuple[str, ...] = ()
    semi_continuous: tuple[str, ...] = ()
    _lines: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return "\n  ".join([_HEADLINES[self.status], *self._lines])


def conflict(problem: Problem | Model, *, time_limit: float = TIME_LIMIT) -> Conflict:
    """Find rows and bounds that cannot hold together, and can if any one of them is dropped.

    After `time_limit` seconds, or at Ctrl-C, it returns the smallest conflict proved so far.
    """
    problem = as_problem(problem, "conflict")
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit > 0:
        raise ConfigError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    feasibility, requirements = Feasibility(float(time_limit)), Requirements(problem)
    search = DeletionFilter(requirements, feasibility)
    with contextlib.suppress(KeyboardInterrupt):
        search.run()
    if feasibility.failure and search.status in ("infeasible", "unknown"):
        warnings.warn(f"The exact solver failed ({feasibility.failure}).", stacklevel=2)
    if search.status in ("feasible", "unknown"):
        return Conflict(search.status)
    rows, sets, semis, lower, upper = requirements.split(search.kept)
    conditions = problem._conditions
    return Conflict(
        search.status,
        (*compress(problem.row_names, rows), *(s.name for s in compress(conditions.sets, sets))),
        tuple(compress(problem.variable_names, lower)),
        tuple(compress(problem.variable_names, upper)),
        tuple(semi.variable for semi in compress(conditions.semis, semis)),
        tuple(statements(requirements, search.kept)),
    )
