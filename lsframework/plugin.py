"""All that a plugin imports. docs/plugin-api.md is the reference."""

from lsframework.composition.hookspecs import hookimpl
from lsframework.composition.kinds import (
    Neighborhood,
    Operator,
    Plugin,
    Presolve,
    Schedule,
    Scorer,
    Selection,
    Start,
    Strategy,
    Tabu,
    Weighting,
    parameter,
)
from lsframework.exact.solver import ExactSolver
from lsframework.exact.subproblems import Subproblem
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.model.reduction import Reduction, changed
from lsframework.native.plain import plain_python
from lsframework.native.record import Record
from lsframework.native.window import natural_indices
from lsframework.search.adaptive import Shares, Sizes
from lsframework.search.grain import objective_grain
from lsframework.search.moves import NO_MOVE
from lsframework.search.own_point import OwnPoint
from lsframework.search.state import State

__all__ = [
    "NO_MOVE",
    "TOLERANCE",
    "ExactSolver",
    "Neighborhood",
    "Operator",
    "OwnPoint",
    "Plugin",
    "Presolve",
    "Problem",
    "Record",
    "Reduction",
    "Schedule",
    "Scorer",
    "Selection",
    "Shares",
    "Sizes",
    "Start",
    "State",
    "Strategy",
    "Subproblem",
    "Tabu",
    "Weighting",
    "changed",
    "hookimpl",
    "natural_indices",
    "objective_grain",
    "parameter",
    "plain_python",
]
