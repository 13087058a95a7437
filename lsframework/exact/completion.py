"""Values for the open variables of a point, from a mixed-integer program solved in this process.

It uses SciPy's own HiGHS, which unlike highspy can share a process with any outside solver.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.model.problem import Problem
from lsframework.model.terms import Floats


def completed(problem: Problem, x: Floats, seconds: float) -> Floats | None:
    """The best values, by the linear objective, for the variables that are NaN in `x`."""
    from scipy import optimize

    is_open = np.isnan(x)
    # A product with a given factor is linear. Rows with other products are left out.
    products = problem.row_quadratic
    given = np.where(is_open[products.first], products.second, products.first)
    other = products.first + products.second - given
    slopes = products.coefficient * np.nan_to_num(x)[given]
    rows = problem.row_linear + sparse.csr_array(
        (slopes, (products.row, other)), problem.row_linear.shape
    )
    is_linear = ~np.isin(np.arange(problem.n_rows), products.row[is_open[given]])
    found = optimize.milp(
        problem.objective_linear * (1.0 if problem.sense == "min" else -1.0),
        integrality=(problem.is_integer & is_open).astype(int),
        bounds=optimize.Bounds(*np.where(is_open, [problem.lower, problem.upper], x)),
        constraints=optimize.LinearConstraint(
            rows[is_linear], problem.row_lower[is_linear], problem.row_upper[is_linear]
        ),
        options={"time_limit": seconds},
    )
    return found.x
