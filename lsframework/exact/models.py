"""Builds SCIP's and HiGHS's models of a task."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from lsframework.exact.task import Task

_SCIP_INFINITY = 1e20


def add_to_scip(model: Any, task: Task) -> list[Any]:
    """Adds the task to a `pyscipopt.Model`, and returns its variables."""
    from pyscipopt.scip import Expr, ExprCons, Term

    def finite(side: float) -> float | None:
        return side if abs(side) < _SCIP_INFINITY else None

    is_binary = (task["lower"] == 0) & (task["upper"] == 1)
    kinds = np.where(task["is_integer"], np.where(is_binary, "B", "I"), "C")
    columns = zip(*(part.tolist() for part in (kinds, task["lower"], task["upper"], task["cost"])))
    variables = [
        model.addVar("", kind, finite(low), finite(high), cost) for kind, low, high, cost in columns
    ]
    singles = [Term(variable) for variable in variables]
    terms, data = [singles[index] for index in task["indices"].tolist()], task["data"].tolist()
    rows = [dict(zip(terms[a:b], data[a:b])) for a, b in pairwise(task["indptr"].tolist())]
    sides = list(zip(task["row_lower"].tolist(), task["row_upper"].tolist()))
    # SCIP's objective is linear, so its products go into one more row.
    rows.append({})
    for row, first, second, coefficient in zip(*(part.tolist() for part in task["products"])):
        rows[row][Term(variables[first], variables[second])] = coefficient
    if rows[-1]:
        rows[-1][Term(model.addVar("", "C", None, None, 1.0))] = -1.0
        sides.append((-np.inf, 0.0))
    for row, (low, high) in zip(rows, sides):
        if finite(low) is not None or finite(high) is not None:
            model.addCons(ExprCons(Expr(row), finite(low), finite(high)))
    for switch, value, variable, low, high in task.get("switched_bounds", ()):
        for sign, side in ((1.0, high), (-1.0, -low)):
            if finite(side) is not None:
                bound = ExprCons(Expr({singles[variable]: sign}), None, side)
                model.addConsIndicator(bound, variables[switch], activeone=bool(value))
    for width, members in task.get("ordered_sets", ()):
        add = model.addConsSOS1 if width == 1 else model.addConsSOS2
        add([variables[member] for member in members], list(range(len(members))))
    return variables


def pass_to_highs(highs: Any, task: Task, is_integer: np.ndarray) -> Any:
    """Gives a `highspy.Highs` the task without its products, and returns the status."""
    import highspy

    shape = len(task["cost"]), len(task["row_lower"]), len(task["data"])
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
    columns = task["cost"], task["lower"], task["upper"]
    rows = task["row_lower"], task["row_upper"], task["indptr"], task["indices"], task["data"]
    return highs.passModel(*shape, *form, *columns, *rows, is_integer.astype(np.int32))
