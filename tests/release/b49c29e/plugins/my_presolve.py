"""The my_presolve presolve. lsframework's docs/plugin-api.md describes `Reduction` and `changed`."""

import numpy as np

from lsframework.plugin import Presolve, Problem, Reduction, changed, hookimpl


class MyPresolve(Presolve):
    """Fix each variable that is in no row and no product at its cheaper bound."""

    name = "my_presolve"

    @hookimpl
    def presolve(self, problem: Problem) -> Reduction | None:
        cost = problem.objective_linear * (1 if problem.sense == "min" else -1)
        cheaper = np.where(cost < 0, problem.upper, problem.lower)
        is_fixed = np.isfinite(cheaper) & (problem.lower < problem.upper)
        is_fixed[problem.row_linear.indices] = False
        for products in (problem.objective_quadratic, problem.row_quadratic):
            is_fixed[products.first] = is_fixed[products.second] = False
        if not is_fixed.any():
            return None
        lower, upper = np.where(is_fixed, cheaper, [problem.lower, problem.upper])
        return Reduction(changed(problem, lower=lower, upper=upper), is_exact=True)
