"""D-Wave's simulated annealing, for binary models without rows: one read after another."""

from __future__ import annotations

import numpy as np

from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.problem import Problem

_SWEEPS = 10_000


class SimulatedAnnealing(OutsideSolver):
    package = "dwave-samplers"

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        import dimod
        from dwave.samplers import SimulatedAnnealingSampler

        lower, upper = problem.lower, problem.upper
        if problem.n_rows or not np.all((lower >= 0) & (lower <= upper) & (upper <= 1)):
            raise Skipped("it takes only binary models without rows")
        sign = 1.0 if problem.sense == "min" else -1.0
        terms = problem.objective_quadratic
        is_square = terms.first == terms.second
        linear = problem.objective_linear.copy()
        linear[terms.first[is_square]] += terms.coefficient[is_square]
        products = terms.first, terms.second, sign * terms.coefficient
        model = dimod.BinaryQuadraticModel.from_numpy_vectors(
            sign * linear, tuple(column[~is_square] for column in products), 0.0, dimod.BINARY
        )
        model.fix_variables([(int(v), lower[v]) for v in np.flatnonzero(lower == upper)])
        model.change_vartype(dimod.SPIN, inplace=True)

        attempt.start()
        x = lower.copy()
        if not model.num_variables:
            attempt.offer(x)
            return
        sampler, seeds = SimulatedAnnealingSampler(), np.random.default_rng(attempt.seed)
        seconds, beta_range = 0.0, None
        while True:
            seed = int(seeds.integers(2**31 - 1))
            read = sampler.sample(model, beta_range, num_reads=1, num_sweeps=_SWEEPS, seed=seed)
            beta_range = read.info["beta_range"]
            # Converting the model for each read is our cost: one call with many reads has none.
            seconds += read.info["timing"]["sampling_ns"] / 1e9
            x[list(read.variables)] = read.record.sample[0] > 0
            if attempt.offer(x, seconds):
                return
