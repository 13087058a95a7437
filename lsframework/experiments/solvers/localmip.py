"""Local-MIP, a local search for linear models, with its default settings."""

from __future__ import annotations

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from lsframework.experiments.outside import Attempt, OutsideSolver
from lsframework.experiments.solvers.functions import require_linear, rows_of
from lsframework.model.problem import Problem

_POLL_SECONDS = 0.005
# It refuses a longer time limit.
_LONGEST_SECONDS = 1e8
# The checks may share its core.
_CHECKING_SHARE = 0.02


class LocalMip(OutsideSolver):
    package = "localmip"

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import localmip_py

        require_linear(problem)
        builder = _build(problem)
        attempt.start()
        if not problem.n_variables:  # It refuses such a model.
            attempt.offer([])
            return
        try:
            solver = localmip_py.LocalMIP(builder.prepare())
        except RuntimeError as error:
            if "infeasible" in str(error):
                return
            raise
        seconds_left = max(attempt.time_limit - attempt.seconds, _POLL_SECONDS)
        solver.set_time_limit(min(seconds_left, _LONGEST_SECONDS))
        # It takes 0 for no seed.
        solver.set_random_seed(attempt.seed % (2**32 - 1) + 1)
        solver.set_log_obj(False)
        # It has no callback for solutions, but shows its best one while it runs.
        with ThreadPoolExecutor(1) as pool:
            search = pool.submit(solver.run)
            offered, pause, has_ended = math.nan, _POLL_SECONDS, False
            while not has_ended:
                has_ended = bool(wait([search], pause).done)
                if not solver.is_feasible() or (objective := solver.get_obj_value()) == offered:
                    continue
                began, values = time.perf_counter(), solver.get_solution()
                # A solution that was replaced while we copied it may be a mixture of two.
                if solver.get_obj_value() == objective:
                    offered = objective
                    attempt.offer(values, found_at=min(attempt.seconds, attempt.time_limit))
                if attempt.reached_target:
                    solver.terminate()
                pause = max(_POLL_SECONDS, (time.perf_counter() - began) / _CHECKING_SHARE)
            search.result()
        if solver.is_feasible():
            attempt.offer(solver.get_solution(), found_at=min(attempt.seconds, attempt.time_limit))


def _build(problem: Problem) -> Any:
    import localmip_py

    builder = localmip_py.ModelBuilder()
    costs = problem.objective_linear * (1.0 if problem.sense == "min" else -1.0)
    types = localmip_py.VarType.real, localmip_py.VarType.general_integer
    for number, column in enumerate(zip(problem.lower, problem.upper, costs)):
        builder.add_var(f"x{number}", *column, types[int(problem.is_integer[number])])
    for function, relation, side in rows_of(problem):
        sides = -math.inf if relation == "<" else side, math.inf if relation == ">" else side
        if function.variables:  # It refuses an empty row.
            builder.add_con(*sides, function.variables, function.coefficients)
    return builder
