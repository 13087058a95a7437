"""A dimod sampler."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from lsframework.errors import ConfigError, ModelError
from lsframework.interfaces.extras import require
from lsframework.interfaces.options import OPTION_NAMES, settings_of, solve_with
from lsframework.model.dimod_models import LARGEST_INTEGER, draft_from_dimod
from lsframework.model.draft import unused_name
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.running.result import Result

require("dimod")
import dimod

__all__ = ["Sampler"]


class Sampler(dimod.Sampler):
    """Gives the `n_solutions` best solutions of each read. `options` are defaults for every call.

    Besides the keywords of `lsframework.solve`, the methods take:
        num_reads: runs with consecutive seeds, which share the time limit.
        initial_states: samples to start the reads from, in turn.
    """

    def __init__(self, **options: Any) -> None:
        self._options = options

    @property
    def parameters(self) -> dict[str, list[str]]:
        return {name: [] for name in ("num_reads", "initial_states", *OPTION_NAMES)}

    @property
    def properties(self) -> dict[str, Any]:
        return {}

    def sample(self, bqm: dimod.BinaryQuadraticModel, **options: Any) -> dimod.SampleSet:
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise ModelError(
                f"sample takes a BinaryQuadraticModel, not {type(bqm).__name__}. See sample_cqm."
            )
        # dimod turns spins into bits far faster than the general converter does.
        binary = dimod.as_bqm(bqm, dtype=np.float64).change_vartype(dimod.BINARY, inplace=False)
        values, info = self._solve(binary, options)
        samples = (2 * values - 1 if bqm.vartype is dimod.SPIN else values).astype(np.int8)
        return dimod.SampleSet.from_samples_bqm((samples, binary.variables), bqm, info=info)

    def sample_cqm(self, cqm: dimod.ConstrainedQuadraticModel, **options: Any) -> dimod.SampleSet:
        """The set has only feasible samples, and so may be empty."""
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise ModelError(
                f"sample_cqm takes a ConstrainedQuadraticModel, not {type(cqm).__name__}."
            )
        values, info = self._solve(cqm, options)
        vartypes = [cqm.vartype(label) for label in cqm.variables]
        values = np.where([vartype is dimod.SPIN for vartype in vartypes], 2 * values - 1, values)
        samples = values if dimod.REAL in vartypes else values.astype(np.int64)
        return dimod.SampleSet.from_samples_cqm(
            (samples, cqm.variables), cqm, atol=TOLERANCE, info=info
        )

    def _solve(self, model: Any, options: dict[str, Any]) -> tuple[np.ndarray, dict[str, Any]]:
        """The solutions as rows, with bits for spins, and the result of the best read."""
        options, known = self._options | options, self.parameters
        unknown = {key: options.pop(key) for key in list(options) if key.split(".")[0] not in known}
        # dimod asks for a warning and no error, so that one sampler can stand in for another.
        self.remove_unknown_kwargs(**unknown)
        problem = _problem(model)
        starts = _starts(options.pop("initial_states", None), list(model.variables))
        results = list(_reads(problem, starts, options.pop("num_reads", None), options))
        best = min(results, key=lambda r: (math.inf if r.x is None else r.objective, not r.proof))
        found = [solution.x for result in results for solution in result.solutions]
        return np.reshape(found, (len(found), problem.n_variables)), best.to_dict()


def _problem(model: Any) -> Problem:
    """Unlike `Problem.from_dimod`, this keeps every variable, and tells the label 1 from "1"."""
    draft = draft_from_dimod(model, "dimod")
    variables, rows = (
        [unused_name(name or "_", taken) for name in names]
        for names, taken in ((draft.variable_names, set[str]()), (draft.row_names, set[str]()))
    )
    return Problem._from_draft(dataclasses.replace(draft, variable_names=variables, row_names=rows))


def _starts(states: Any, labels: list[Any]) -> list[np.ndarray]:
    """A vector for each state. A spin of -1 needs no care: a start is moved within the bounds."""
    if states is None:
        return []
    values, given = dimod.as_samples(states)
    if isinstance(states, dimod.SampleSet):
        record = states.record
        feasible = getattr(record, "is_feasible", np.ones(len(record), bool))
        values = values[np.lexsort((record.energy, ~feasible))]
    position = {label: index for index, label in enumerate(labels)}
    for label in given:
        if label not in position:
            raise ModelError(f"initial_states names {label!r}, which is no variable.")
    starts = np.full((len(values), len(labels)), np.nan)
    starts[:, [position[label] for label in given]] = values
    return list(starts)


def _reads(
    problem: Problem, starts: Sequence[np.ndarray], count: int | None, options: dict[str, Any]
) -> Iterator[Result]:
    count = (len(starts) or 1) if count is None else count
    if not isinstance(count, Integral) or count < 1:
        raise ConfigError(f"num_reads must be a positive integer, not {count!r}.")
    # dimod's samplers take None for "no particular seed".
    options = {key: value for key, value in options.items() if key != "seed" or value is not None}
    settings = settings_of(options)
    share = settings.time_limit and settings.time_limit / count
    for read in range(count):
        own: dict[str, Any] = {"seed": settings.seed + read, "time_limit": share}
        if starts:
            own["initial"] = starts[read % len(starts)]
        result = solve_with(problem, options | own)
        if result.x is not None and np.any(abs(result.x[problem.is_integer]) > LARGEST_INTEGER):
            # The search does not know dimod's default bound.
            nothing: dict[str, Any] = dict.fromkeys(("x", "objective", "seconds_to_best", "proof"))
            result = dataclasses.replace(
                result, status="no_solution", history=(), solutions=(), **nothing
            )
        yield result
        if result.stop_reason in ("interrupted", "callback") or result.status == "infeasible":
            return
