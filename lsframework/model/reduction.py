"""What a presolve returns, and how it derives one problem from another."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.errors import ModelError, did_you_mean
from lsframework.model.coefficients import Coefficients
from lsframework.model.draft import OBJECTIVE, Draft, Linear, Quadratic
from lsframework.model.problem import Problem
from lsframework.model.terms import Terms


@dataclasses.dataclass(frozen=True)
class Reduction:
    """An easier problem with the same sense, whose objective is that of the restored point."""

    problem: Problem
    #: From a point of `problem` to one of the original. None if they have the same variables.
    restore: Callable[[np.ndarray], np.ndarray] | None = None
    #: The other way, for a warm start. By default, each variable keeps the value of its name.
    reduce: Callable[[np.ndarray], np.ndarray] | None = None
    #: Promises that an optimum of the original is left, so that proofs carry over.
    is_exact: bool = False


def changed(problem: Problem, **fields: Any) -> Problem:
    """A copy with these attributes. Products may be (row, first, second, coefficient) arrays.

    Without `is_integer`, a variable keeps the type of its name, and a new one is an integer.
    """
    known = list(Coefficients.__annotations__)
    for name in fields.keys() - set(known):
        raise ModelError(f"A Problem has no attribute '{name}'.{did_you_mean(name, known)}")
    new = {name: getattr(problem, name) for name in known} | fields
    n_variables, n_rows = len(new["variable_names"]), len(new["row_names"])
    rows = sparse.coo_array(new["row_linear"])
    if rows.shape != (n_rows, n_variables):
        raise ModelError(f"row_linear has shape {rows.shape}, not {n_rows, n_variables}.")

    def vector(name: str, length: int) -> np.ndarray:
        values = np.array(new[name], np.float64)
        if values.shape != (length,):
            raise ModelError(f"{name} has shape {values.shape}, not ({length},).")
        return values

    if "variable_names" in fields and "is_integer" not in fields:
        continuous = set(compress(problem.variable_names, ~problem.is_integer))
        new["is_integer"] = [name not in continuous for name in new["variable_names"]]
    costs = vector("objective_linear", n_variables)
    objective = _products(new["objective_quadratic"], 1, n_variables)
    objective[0] = np.full(len(objective[0]), OBJECTIVE)
    products = zip(objective, _products(new["row_quadratic"], n_rows, n_variables))
    draft = Draft(
        name=new["name"],
        sense=new["sense"],
        variable_names=new["variable_names"],
        is_integer=vector("is_integer", n_variables) != 0,
        lower=vector("lower", n_variables),
        upper=vector("upper", n_variables),
        row_names=new["row_names"],
        row_lower=vector("row_lower", n_rows),
        row_upper=vector("row_upper", n_rows),
        constant=new["objective_constant"],
        linear=Linear(
            np.r_[np.full(n_variables, OBJECTIVE), rows.row],
            np.r_[np.arange(n_variables), rows.col],
            np.r_[costs, rows.data],
        ),
        quadratic=Quadratic._make(map(np.concatenate, products)),
        helper_names=new["helper_names"],
        conditions=new["_conditions"],
    )
    return Problem._from_draft(draft)


def _products(terms: Any, n_rows: int, n_variables: int) -> list[np.ndarray]:
    if isinstance(terms, Terms):
        terms = terms.row, terms.first, terms.second, terms.coefficient
    *indices, coefficient = terms
    indices = [np.asarray(index, np.int32) for index in indices]
    for index, count in zip(indices, (n_rows, n_variables, n_variables), strict=True):
        if np.any((index < 0) | (index >= count)):
            raise ModelError("A product names a row or a variable that does not exist.")
    return [*indices, np.asarray(coefficient, np.float64)]
