"""A presolve. Run it with `python -m lsframework MODEL plugins=[examples/tighten_bounds.py]`."""

import numpy as np
from scipy import sparse

from lsframework.plugin import TOLERANCE, Presolve, Problem, Reduction, changed, hookimpl, parameter

# A larger term counts as unbounded, or its rounding error could cut off a solution.
LARGEST_TERM = 1e8


class TightenBounds(Presolve):
    """Bound each variable by the room that the other variables of a linear row can leave it."""

    rounds: int = parameter(10, minimum=1)

    @hookimpl
    def presolve(self, problem: Problem) -> Reduction:
        linear = np.setdiff1d(np.arange(problem.n_rows), problem.row_quadratic.row)
        # Each side of a row, as `terms <= limit`.
        terms = sparse.vstack([problem.row_linear[linear], -problem.row_linear[linear]]).tocoo()
        limit = np.r_[problem.row_upper[linear], -problem.row_lower[linear]] + TOLERANCE
        row, variable, rises = terms.row, terms.col, terms.data > 0
        lower, upper = problem.lower.copy(), problem.upper.copy()
        for _ in range(self.rounds):
            least = terms.data * np.where(rises, lower[variable], upper[variable])
            is_unbounded = abs(least) > LARGEST_TERM
            least[is_unbounded] = 0
            room = limit[row] - (np.bincount(row, least)[row] - least)
            room[np.bincount(row, is_unbounded)[row] > is_unbounded] = np.inf
            reach = room / abs(terms.data)
            reach = np.where(problem.is_integer[variable], np.floor(reach), reach)
            np.minimum.at(upper, variable[rises], reach[rises])
            np.maximum.at(lower, variable[~rises], -reach[~rises])
        return Reduction(changed(problem, lower=lower, upper=upper), is_exact=True)
