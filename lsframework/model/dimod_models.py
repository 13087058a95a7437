"""Turns dimod's models into a draft. Whoever has such a model has imported dimod already."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.draft import OBJECTIVE, Draft, TermLists

#: The bound that dimod gives an integer that has none.
LARGEST_INTEGER = 2.0**53 - 1


def draft_from_dimod(model: Any, name: str) -> Draft:
    dimod = sys.modules.get("dimod")
    if dimod and isinstance(model, dimod.ConstrainedQuadraticModel):
        objective, constraints = model.objective, model.constraints
    elif dimod and isinstance(model, dimod.QuadraticModel):
        objective, constraints = model, {}
    elif dimod and isinstance(model, dimod.BinaryQuadraticModel):
        objective = model = dimod.QuadraticModel.from_bqm(dimod.as_bqm(model, dtype=np.float64))
        constraints = {}
    else:
        raise ModelError(
            "expected dimod's BinaryQuadraticModel, QuadraticModel or ConstrainedQuadraticModel, "
            f"not {type(model).__name__}"
        )
    labels = list(model.variables)
    position = {label: index for index, label in enumerate(labels)}
    vartypes = [model.vartype(label).name for label in labels]
    spins = {index for index, vartype in enumerate(vartypes) if vartype == "SPIN"}
    lower = np.array([model.lower_bound(label) for label in labels], dtype=np.float64)
    upper = np.array([model.upper_bound(label) for label in labels], dtype=np.float64)
    lower[list(spins)] = 0
    is_integer = np.array([vartype != "REAL" for vartype in vartypes], dtype=bool)
    is_open = is_integer & (lower < upper)
    lower[is_open & (lower == -LARGEST_INTEGER)] = -np.inf
    upper[is_open & (upper == LARGEST_INTEGER)] = np.inf

    terms = TermLists()
    constant = terms.add(OBJECTIVE, _terms(objective, position, spins))
    row_lower, row_upper = np.full(len(constraints), -np.inf), np.full(len(constraints), np.inf)
    for row, (label, constraint) in enumerate(constraints.items()):
        if constraint.lhs.is_soft():
            raise ModelError(f"soft constraints are not supported: {label!r} has a weight")
        side = constraint.rhs - terms.add(row, _terms(constraint.lhs, position, spins))
        if constraint.sense.value != "<=":
            row_lower[row] = side
        if constraint.sense.value != ">=":
            row_upper[row] = side
    return Draft(
        name=name,
        sense="min",
        variable_names=[str(label) for label in labels],
        is_integer=is_integer,
        lower=lower,
        upper=upper,
        row_names=[str(label) for label in constraints],
        row_lower=row_lower,
        row_upper=row_upper,
        constant=constant,
        linear=terms.linear(),
        quadratic=terms.quadratic(),
        spins={str(labels[index]) for index in spins},
    )


def _terms(
    function: Any, position: dict[Any, int], spins: set[int]
) -> dict[tuple[int, ...], float]:
    terms: dict[tuple[int, ...], float] = defaultdict(float, {(): float(function.offset)})
    for label, bias in function.iter_linear():
        terms[position[label],] = float(bias)
    for first, second, bias in function.iter_quadratic():
        terms[position[first], position[second]] = float(bias)
    if not spins:
        return terms
    expanded: dict[tuple[int, ...], float] = defaultdict(float)
    for variables, bias in terms.items():
        # A spin is 2x - 1.
        factors = [[((v,), 2), ((), -1)] if v in spins else [((v,), 1)] for v in variables]
        for choice in product(*factors):
            key = tuple(variable for kept, _ in choice for variable in kept)
            expanded[key] += bias * math.prod(weight for _, weight in choice)
    return expanded
