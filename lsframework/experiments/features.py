"""The facts of a model that are stored with each run, and that the report plots against."""

from __future__ import annotations

from typing import Any

from lsframework.model.problem import Problem


def facts_of(problem: Problem) -> dict[str, Any]:
    """A ratio is None where there is nothing to divide by."""
    n_variables, n_products = problem.n_variables, len(problem.objective_quadratic)
    n_terms = n_products + len(problem.row_quadratic) + problem.row_linear.nnz
    return {
        "category": problem.category,
        "sense": problem.sense,
        "n_variables": n_variables,
        "n_rows": problem.n_rows,
        "density": _ratio(n_products, n_variables * (n_variables + 1) // 2),
        "terms_per_variable": _ratio(n_terms, n_variables),
        "equality_share": _ratio((problem.row_lower == problem.row_upper).sum(), problem.n_rows),
        "continuous_share": _ratio((~problem.is_integer).sum(), n_variables),
    }


def _ratio(part: int, whole: int) -> float | None:
    return float(part / whole) if whole else None
