"""HiGHS, through highspy, for linear models."""

from __future__ import annotations

from typing import Any

from lsframework.exact.models import pass_to_highs
from lsframework.exact.subproblems import task_of
from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.experiments.solvers.functions import require_linear
from lsframework.model.problem import Problem


class Highs(OutsideSolver):
    package = "highspy"

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import highspy

        require_linear(problem)
        solver: Any = highspy.Highs()
        # The default gap of 1e-4 would stop short of values that count as a win.
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
        options |= {"time_limit": float(attempt.time_limit), "random_seed": attempt.seed % 2**31}
        for name, value in options.items():
            solver.setOptionValue(name, value)
        if (
            pass_to_highs(solver, task_of(problem), problem.is_integer)
            == highspy.HighsStatus.kError
        ):
            raise Skipped("it refuses the model's numbers")

        def on_pause(event: Any) -> None:
            event.data_in.user_interrupt = attempt.reached_target

        solver.cbMipImprovingSolution += lambda event: attempt.offer(event.data_out.mip_solution)
        solver.cbMipInterrupt += on_pause
        # All solvers of a process share a thread pool, and one that asks for another size fails.
        highspy.Highs.resetGlobalScheduler(True)
        attempt.start()
        status = solver.run()
        if solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            attempt.offer(solver.getSolution().col_value)
        elif status == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS ended with {solver.getModelStatus().name}")
