"""Sub-problems, searched by SCIP."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from lsframework.exact.models import add_to_scip
from lsframework.exact.task import SLICE, Send, Task, size_of, with_margin
from lsframework.exact.worker.descent import repaired

_SCIP_SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "timing/statistictiming": False,
    # No work limit reaches into Ipopt.
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    # Solutions are wanted, not bounds: few cuts, and little strong branching.
    "presolving/maxrestarts": 0,
    "separating/maxroundsroot": 5,
    "separating/maxrounds": 0,
    "branching/relpscost/maxreliable": 1.0,
    "branching/relpscost/sbiterofs": 1000,
    "branching/relpscost/sbiterquot": 0.2,
}
_DEPTH_FIRST = {"nodeselection/restartdfs/stdpriority": 10**7}
_WITH_LP: dict[str, int | str] = {"branching/pscost/priority": 10**7, "nodeselection/childsel": "u"}
_WITHOUT_LP = {"branching/inference/priority": 10**7, "lp/solvefreq": -1}
STRICT_SETTINGS = {
    "numerics/feastol": 1e-9,
    "numerics/dualfeastol": 1e-9,
    "numerics/epsilon": 1e-11,
    "numerics/sumepsilon": 1e-9,
}
# The factor on the work with continuous variables in products, whose cuts no count of SCIP shows.
_MIXED_SLOWNESS = 3
# An LP may take this many iterations beyond the work limit.
_SPARE_ITERATIONS = 100


def iteration_work(task: Task) -> float:
    return 14_000 + 0.7 * size_of(task)


def search(task: Task, send: Send) -> None:
    """It stops after `work`, or after `enough_work` if that is given and it has a solution.

    `exhausted` comes with the objective that SCIP pruned by: the cutoff, or its own best solution,
    which within its tolerances may be better than any that keeps ours.
    """
    import pyscipopt
    from pyscipopt import SCIP_EVENTTYPE as Event

    model, size = pyscipopt.Model(), size_of(task)
    work_per_iteration = iteration_work(task)
    slowness = 1 if task["is_integer"][np.r_[task["products"][1:3]]].all() else _MIXED_SLOWNESS
    model.hideOutput()
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    if task["has_solution_nearby"]:
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
    elif task.get("seeks_first_solution"):
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)
    model.setParams(_SCIP_SETTINGS | {"randomization/randomseedshift": task["seed"]})
    if task.get("dives"):
        # On a model that is hard to satisfy, the root can take longer than the way to a leaf.
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParams(_DEPTH_FIRST)
        model.setParams(_WITHOUT_LP if task["skips_lp"] else _WITH_LP)
    if task.get("is_strict"):
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParams(STRICT_SETTINGS)
    n_iterations = int(min(task["work"] / work_per_iteration, 1e18))
    model.setParam("lp/iterlim", n_iterations + _SPARE_ITERATIONS)
    variables = add_to_scip(model, task)
    if task["cutoff"] < np.inf:
        model.setObjlimit(task["cutoff"])

    class Watcher(pyscipopt.Eventhdlr):
        limit, next_pause, repair_work = task["work"], 2 * SLICE, 0.0
        bound, n_node_lps = task["cutoff"], 0

        def eventinit(self) -> None:
            for event in (Event.BESTSOLFOUND, Event.LPEVENT, Event.NODEFOCUSED, Event.ROWADDEDSEPA):
                model.catchEvent(event, self)

        def eventexec(self, event: Any) -> None:
            self.n_node_lps += event.getType() == Event.LPSOLVED
            if event.getType() == Event.BESTSOLFOUND:
                self.send_solution(model.getBestSol())
            elif self.work() > self.limit:
                model.interruptSolve()
            elif self.work() > self.next_pause:
                self.next_pause = self.work() + SLICE
                self.send_bound()
                if (cutoff := send("paused", self.work())) < model.getObjlimit():
                    model.setObjlimit(cutoff)
                    self.bound = min(self.bound, cutoff)

        def send_bound(self) -> None:
            if abs(dual_bound := model.getDualbound()) < model.infinity():
                send("bound", with_margin(min(dual_bound, self.bound)))

        def send_solution(self, solution: Any) -> None:
            values = np.array([model.getSolVal(solution, variable) for variable in variables])
            point, work = repaired(task, values)
            self.repair_work += work
            self.limit = task.get("enough_work", self.limit)
            self.bound = min(self.bound, model.getSolObjVal(solution))
            send("solution", point)

        def work(self) -> float:
            work = 2.5e6 + 200 * size
            if model.getStage() in (pyscipopt.SCIP_STAGE.SOLVING, pyscipopt.SCIP_STAGE.SOLVED):
                n_iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
                # SCIP can circle at a node whose LP is unbounded, while its counts stand still.
                n_nodes = max(model.getNNodes(), self.n_node_lps)
                work += (n_iterations + model.getNLPs() + n_nodes) * work_per_iteration
            return work * slowness + self.repair_work

    watcher = Watcher()
    model.includeEventhdlr(watcher, "watcher", "")
    # The tightest tolerances can defeat the LP solver. That costs the proof, and is no failure.
    with contextlib.suppress(*[Exception] * task.get("is_strict", False)):
        model.optimizeNogil()
    is_exhausted, work = model.getStatus() in ("optimal", "infeasible"), watcher.work()
    if model.getStatus() == "userinterrupt":
        watcher.send_bound()
    model.freeProb()
    send(*(("exhausted", work, watcher.bound) if is_exhausted else ("unfinished", work)))
