"""A problem's conditions for solvers that take indicator rows and SOS as they are.

In our big-M rows, such a solver would take a switch at 1e-7 for off, and lose on our account.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lsframework.experiments.solvers.functions import Function, relations
from lsframework.model.conditions import ConditionArrays, Conditions
from lsframework.model.draft import unused_name
from lsframework.model.linearisation import linearised
from lsframework.model.problem import Problem
from lsframework.model.reduction import changed
from lsframework.model.reformulation import without_conditions


class Switched(NamedTuple):
    """The linear row `function relation side` holds if `x[switch] == value`."""

    switch: int
    value: int
    function: Function
    relation: str
    side: float


class Native(NamedTuple):
    #: All but the conditions. It may have further variables, which come last.
    problem: Problem
    indicators: list[Switched]
    #: The type of each SOS, and its members in order.
    sets: list[tuple[int, list[int]]]


def native_form(problem: Problem) -> Native:
    conditions = problem._conditions
    if not conditions:
        return Native(problem, [], [])
    if conditions.maxima:
        return native_form(linearised(problem).problem)
    arrays = ConditionArrays(conditions, problem.variable_names, problem.row_names)
    if np.isin(arrays.row, problem.row_quadratic.row).any():  # No solver switches a product.
        return Native(without_conditions(problem), [], [])
    indicators: list[Switched] = []

    def add(switch: int, value: int, function: Function, lower: float, upper: float) -> None:
        indicators.extend(Switched(switch, value, function, *r) for r in relations(lower, upper))

    matrix = problem.row_linear
    for row, switch, stated in zip(arrays.row, arrays.switch.tolist(), conditions.indicators):
        part = slice(matrix.indptr[row], matrix.indptr[row + 1])
        function = Function(matrix.indices[part].tolist(), matrix.data[part].tolist(), [], [], [])
        add(switch, stated.value, function, stated.lower, stated.upper)
    # The solvers' own semi-continuous types differ in the bounds that they allow.
    for number, (variable, semi) in enumerate(zip(arrays.semi.tolist(), conditions.semis)):
        switch, function = problem.n_variables + number, Function([variable], [1.0], [], [], [])
        gap = (semi.lower, math.inf) if semi.lower > 0 else (-math.inf, semi.upper)
        add(switch, 0, function, 0.0, 0.0)
        add(switch, 1, function, *gap)
    members = np.split(arrays.member, arrays.set_starts[1:-1])
    sets = [(s.width, own.tolist()) for s, own in zip(arrays.sets, members) if len(own) > s.width]
    return Native(_with_binaries(problem, len(conditions.semis)), indicators, sets)


def _with_binaries(problem: Problem, count: int) -> Problem:
    taken = set(problem.variable_names)
    return changed(
        problem,
        _conditions=Conditions(),
        variable_names=[*problem.variable_names, *(unused_name("on", taken) for _ in range(count))],
        lower=np.append(problem.lower, np.zeros(count)),
        upper=np.append(problem.upper, np.ones(count)),
        objective_linear=np.append(problem.objective_linear, np.zeros(count)),
        row_linear=sparse.hstack([problem.row_linear, sparse.csr_array((problem.n_rows, count))]),
    )
