"""Linear tasks, searched by HiGHS with its presolve, cuts and heuristics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsframework.exact.models import pass_to_highs
from lsframework.exact.task import SLICE, Send, Task, size_of, with_margin
from lsframework.exact.worker.descent import repaired

_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # Solutions are wanted, not bounds: more heuristics, and little strong branching.
    "mip_heuristic_effort": 0.5,
    "mip_pscost_minreliable": 1,
    "mip_detect_symmetry": False,
}
# HiGHS reports no iterations while it runs. So work is counted by how often it asks whether to
# stop: these multiples of the square root of the task's size, at the root and in the tree.
_ROOT_WORK, _TREE_WORK = 150_000, 30_000


def branch_and_cut(task: Task, send: Send) -> None:
    """Its bounds have a margin, and come in messages of their own."""
    import highspy

    highs: Any = highspy.Highs()
    settings = {"random_seed": task["seed"], "objective_bound": float(task["cutoff"])}
    for name, value in (_SETTINGS | settings).items():
        highs.setOptionValue(name, value)
    pass_to_highs(highs, task, task["is_integer"])
    size, work, next_pause, cutoff = size_of(task), 0.0, SLICE, task["cutoff"]

    def on_solution(event: Any) -> None:
        nonlocal work
        if event.data_out.objective_function_value < cutoff:
            point, repair_work = repaired(task, np.array(event.data_out.mip_solution))
            work += repair_work
            send("solution", point)

    def send_bound(dual_bound: float) -> None:
        if math.isfinite(bound := min(dual_bound, task["cutoff"])):
            send("bound", with_margin(bound))

    def on_check(event: Any) -> None:
        nonlocal work, next_pause, cutoff
        work += math.sqrt(size) * (_TREE_WORK if event.data_out.mip_node_count else _ROOT_WORK)
        event.data_in.user_interrupt = work > task["work"]
        if next_pause < work <= task["work"]:
            send_bound(event.data_out.mip_dual_bound)
            next_pause, cutoff = work + SLICE, send("paused", work)

    highs.cbMipImprovingSolution += on_solution
    highs.cbMipInterrupt += on_check
    highs.run()
    if highs.getModelStatus().name == "kOptimal" and task["is_integer"].any():
        send_bound(highs.getInfo().mip_dual_bound)
    is_exhausted = highs.getModelStatus().name in ("kOptimal", "kInfeasible")
    send(*(("exhausted", work, -math.inf) if is_exhausted else ("unfinished", work)))
