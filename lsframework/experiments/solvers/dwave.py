"""D-Wave's samplers, for binary models without rows: one read after another.

Converting the model for each read is our cost, since one call with many reads does it once. So the
clock counts only the sampling.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from lsframework.experiments.outside import Attempt, OutsideSolver, Skipped
from lsframework.model.draft import binary_mask
from lsframework.model.problem import Problem

_SWEEPS = 10_000
_TRIAL_SWEEPS = 10
_TABU_READS = 4
# Its copies of the matrix take about 10 GB at this size.
_LARGEST_TABU_MODEL = 20_000


class _Sampler(OutsideSolver):
    package = "dwave-samplers"

    def solve(self, problem: Problem, attempt: Attempt) -> None:
        model, x = _build(problem), problem.lower.copy()
        generator = np.random.default_rng(attempt.seed)
        seeds = iter(lambda: int(generator.integers(2**31 - 1)), None)
        attempt.start()
        if not model.num_variables:
            attempt.offer(x)
            return
        for read, seconds in self._reads(model, attempt.time_limit, seeds):
            x[list(read.variables)] = read.record.sample[0] > 0
            if attempt.offer(x, seconds):
                return

    def _reads(self, model: Any, limit: float, seeds: Iterator[int]) -> Iterator[tuple[Any, float]]:
        """Each read, and the seconds of sampling so far."""
        raise NotImplementedError


class SimulatedAnnealing(_Sampler):
    def _reads(self, model: Any, limit: float, seeds: Iterator[int]) -> Iterator[tuple[Any, float]]:
        from dwave.samplers import SimulatedAnnealingSampler

        sampler, seconds, beta_range, sweeps = SimulatedAnnealingSampler(), 0.0, None, _TRIAL_SWEEPS
        for seed in seeds:
            read = sampler.sample(model, beta_range, num_reads=1, num_sweeps=sweeps, seed=seed)
            beta_range, taken = read.info["beta_range"], read.info["timing"]["sampling_ns"] / 1e9
            seconds += taken
            yield read, seconds
            # A read that ends after the limit is lost, and on a large model that is the first.
            affordable = 0.9 * sweeps * (limit - seconds) / max(taken, 1e-9)
            sweeps = int(np.clip(affordable, _TRIAL_SWEEPS, _SWEEPS))


class TabuSearch(_Sampler):
    def _reads(self, model: Any, limit: float, seeds: Iterator[int]) -> Iterator[tuple[Any, float]]:
        from dwave.samplers import TabuSampler

        if model.num_variables > _LARGEST_TABU_MODEL:
            raise Skipped(f"its dense matrix is too large above {_LARGEST_TABU_MODEL:,} variables")
        sampler, seconds = TabuSampler(), 0.0
        for seed in seeds:
            allowed, began = min(limit / _TABU_READS, limit - seconds), time.perf_counter()
            read = sampler.sample(model, num_reads=1, seed=seed, timeout=math.ceil(1000 * allowed))
            seconds += min(allowed + 1e-9, time.perf_counter() - began)
            yield read, seconds


def _build(problem: Problem) -> Any:
    """The model in spins, to be minimised, without its fixed variables."""
    import dimod

    lower, upper = problem.lower, problem.upper
    if problem.n_rows or not np.all(binary_mask(problem) & (lower <= upper)):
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
    return model.change_vartype(dimod.SPIN, inplace=True)
