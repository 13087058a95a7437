"""Whether a task without an objective has a solution. Each job sends one message."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from lsframework.exact.models import add_to_scip
from lsframework.exact.task import Send, Task
from lsframework.exact.worker.highs import LinearSolver
from lsframework.exact.worker.scip import STRICT_SETTINGS

_SETTINGS = {"misc/catchctrlc": False, "misc/usesymmetry": 0, "limits/solutions": 1}
# A multiplier below this share of the largest is noise.
_LEAST_MULTIPLIER = 1e-9


def decide(task: Task, send: Send) -> None:
    """Sends SCIP's `point`, `infeasible` or `unfinished`."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams(_SETTINGS | {"limits/time": min(task["seconds"], model.infinity())})
    if task["is_strict"]:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParams(STRICT_SETTINGS)
    variables = add_to_scip(model, task)
    # Numerical trouble leaves the question open, and is no failure of the process.
    with contextlib.suppress(Exception):
        model.optimizeNogil()
    if model.getNSols():
        solution = model.getBestSol()
        send("point", np.array([model.getSolVal(solution, variable) for variable in variables]))
    else:
        # Without an objective, nothing is unbounded.
        send("infeasible" if model.getStatus() in ("infeasible", "inforunbd") else "unfinished")
    model.freeProb()


def refute(task: Task, send: Send) -> None:
    """Sends the `rows` of a Farkas proof that the linear relaxation is infeasible, if it is."""
    solver = LinearSolver()
    solver.solve(task, math.inf)
    if (ray := solver.ray()) is None:
        send("unfinished")
    else:
        send("rows", np.flatnonzero(abs(ray) > _LEAST_MULTIPLIER * abs(ray).max(initial=0)))
