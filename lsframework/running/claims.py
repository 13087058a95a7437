"""The one place that calls a solution optimal or a model infeasible, or that states a bound.

A solution is checked against the model, but a claim cannot be. It rests on evidence about the
searched problem, and is made only if every step from there to the user's problem vouches for it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from lsframework.model.problem import Problem
from lsframework.running.presolving import Presolved
from lsframework.running.proofs import ObjectiveFloor, structure_or_refutation
from lsframework.running.result import Solution
from lsframework.search.structure import LARGEST_VALUE, objective_range

# A solution is optimal if nothing is better by this share of its objective.
_GAP_OF_MIXED_MODELS, _GAP_OF_INTEGER_MODELS = 1e-6, 2e-9
# An objective near 0 is allowed this share of its smallest coefficient.
_LEAST_GAP = 1e-9
# A solution that beats a solver's bound by this many gaps shows that the solver erred.
_CONTRADICTION = 100
#: From here on, a value may have been held back by the limit on unbounded variables.
NEAR_THE_LIMIT = LARGEST_VALUE / 8


class Evidence(NamedTuple):
    """No solution of the searched problem has a minimised objective below `bound`."""

    #: Infinite if there is no solution.
    bound: float
    #: The exact solver that says so within its tolerances. Empty if the variables' bounds show it.
    solver: str = ""
    #: A sentence on the row or the variable that leaves no solution.
    refutation: str = ""


class Claim(NamedTuple):
    status: Literal["optimal", "infeasible"]
    proof: str | None


def claim_from(evidence: Evidence, presolved: Presolved, best: Solution | None) -> Claim | None:
    """What the evidence proves about the user's problem, whose checked best solution is `best`."""
    if not ends_the_search(evidence, presolved, best):
        return None
    if not presolved.is_exact:
        return _claim_without_presolve(presolved.original, best)
    if best is None:
        if evidence.solver:
            return Claim("infeasible", f"{evidence.solver} proved that the model has no solution.")
        after = f"After presolve ({', '.join(presolved.names)}): " if presolved.names else ""
        return Claim("infeasible", after + evidence.refutation)
    if evidence.bound == math.inf:
        return None
    if not evidence.solver:
        return Claim("optimal", None)
    is_contradicted = _gaps_above(evidence.bound, presolved.original, best) < -_CONTRADICTION
    if is_contradicted or np.abs(best.x).max(initial=0) >= NEAR_THE_LIMIT:
        return None
    return Claim("optimal", f"{evidence.solver} proved that no better solution exists.")


def bound_from(bounds: Iterable[float], problem: Problem, best: Solution | None) -> float | None:
    """The strongest of these bounds on the user's minimised objective, in the model's own sense."""
    sign = 1.0 if problem.sense == "min" else -1.0
    if best is None:
        return max((sign * each for each in bounds), key=lambda each: sign * each, default=None)
    # A solver that the solution contradicts has erred, and none knows what lies beyond the limit.
    sound = [each for each in bounds if _gaps_above(each, problem, best) >= -_CONTRADICTION]
    if not sound or np.abs(best.x).max(initial=0) >= NEAR_THE_LIMIT:
        return None
    return sign * min(max(sound), sign * best.objective) + 0.0


def ends_the_search(evidence: Evidence, presolved: Presolved, best: Solution | None) -> bool:
    """Whether, by this evidence, the searched problem holds nothing better than `best`."""
    if best is None or evidence.bound == math.inf:
        return evidence.bound == math.inf
    return _gaps_above(evidence.bound, presolved.original, best) <= 1


def variable_at_the_limit(problem: Problem, x: np.ndarray) -> int | None:
    """One that has run so far in a direction without a bound that the model may be unbounded."""
    is_open = np.where(x > 0, problem.upper, -problem.lower) == math.inf
    distance = np.abs(x) * is_open
    return int(distance.argmax()) if distance.max(initial=0) >= NEAR_THE_LIMIT else None


def _gaps_above(bound: float, problem: Problem, best: Solution) -> float:
    """How far the solution's minimised objective is above the bound, in allowed gaps."""
    smallest, _ = objective_range(problem)
    share = _GAP_OF_INTEGER_MODELS if problem.is_integer.all() else _GAP_OF_MIXED_MODELS
    sign = 1.0 if problem.sense == "min" else -1.0
    return (sign * best.objective - bound) / max(share * abs(best.objective), _LEAST_GAP * smallest)


def _claim_without_presolve(problem: Problem, best: Solution | None) -> Claim | None:
    """What the user's own bounds and rows show needs no stage to vouch for it."""
    if problem._conditions.maxima:  # noqa: SLF001
        return None  # The problem's arrays lack these terms, and so show nothing.
    structure, refutation = structure_or_refutation(problem)
    if structure is None:
        return None if best else Claim("infeasible", refutation)
    is_on_the_floor = best is not None and ObjectiveFloor(structure).is_reached_by(best.x)
    return Claim("optimal", None) if is_on_the_floor else None
