"""HiGHS, through highspy, for linear models."""

from __future__ import annotations

from typing import Any

import numpy as np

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
        if solver.passModel(_build(problem)) == highspy.HighsStatus.kError:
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


def _build(problem: Problem) -> Any:
    import highspy

    model: Any = highspy.HighsLp()
    model.num_col_, model.num_row_ = problem.n_variables, problem.n_rows
    model.col_cost_ = (1.0 if problem.sense == "min" else -1.0) * problem.objective_linear
    model.col_lower_, model.col_upper_ = np.array(problem.lower), np.array(problem.upper)
    model.row_lower_, model.row_upper_ = np.array(problem.row_lower), np.array(problem.row_upper)
    types = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    model.integrality_ = [types[is_integer] for is_integer in problem.is_integer.tolist()]
    columns, matrix = problem.row_linear.tocsc(), model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = columns.indptr, columns.indices, columns.data
    return model
