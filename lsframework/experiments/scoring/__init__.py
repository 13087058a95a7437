"""Scores a plugin file against a baseline, for programs that propose plugins."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import statistics
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from lsframework.composition.overrides import key_of, parse
from lsframework.composition.parameters import build
from lsframework.errors import ConfigError, Error
from lsframework.experiments.execution.launching import Launcher, count_workers
from lsframework.experiments.execution.progress import Progress
from lsframework.experiments.execution.supervisor import ADVICE
from lsframework.experiments.inputs.contenders import BUDGETS, Contender
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.instances import split
from lsframework.experiments.inputs.python_keys import words_of
from lsframework.experiments.inputs.sources import digest
from lsframework.experiments.load import processor_warning
from lsframework.experiments.scoring.comparison import Comparison
from lsframework.experiments.scoring.verdict import verdict
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Job, Plan
from lsframework.experiments.study import planned, words_from
from lsframework.experiments.tuning.race import stages

# Unlike an experiment's, these expect many short runs, and many that fail.
_DEFAULTS = ("seeds=[1,2]", "hang_seconds=10", "setup_seconds=60", "memory_gb=4")
_DEFAULT_BUDGET = "max_effort=100000000"
# A run is ended when it has taken `hang_seconds` and this multiple of the baseline's time.
_MOST_SLOWDOWN = 10
_ENDED = ("feasible", "no_solution")


def score(
    plugin_file: str | os.PathLike[str],
    overrides: Iterable[str] = (),
    *,
    held_out: bool = False,
    **keys: Any,
) -> dict[str, Any]:
    """Compare a config that has the plugins of this file with the same config without them.

    The file's code runs in other processes, but with all of the caller's rights.

    Args:
        overrides, keys: those of `run`, for one config. With `holdout=SHARE`, that share of the
            instances is left out. With `out`, other processes reuse the baseline's runs too.
        held_out: score on the instances that `holdout` leaves out, and drop nothing early.

    Returns:
        `combined_score` from 0 to 1, where the baseline has 0.5 and a candidate that fails has 0;
        `status`; `message`; and the figures that docs/python-studies.md lists.
    """
    (file_word,) = words_of({"plugins": [plugin_file]})
    if not os.path.isfile(os.path.expanduser(plugin_file)):
        raise ConfigError(f"Plugin file {plugin_file} does not exist.")
    plan, store = _baseline_plan(words_from(overrides), keys, held_out)
    (baseline,) = plan.contenders
    comparison = Comparison(_baseline_runs(plan, store))
    identity = baseline.identity | {"candidate": file_word}
    candidate = Contender(
        "candidate", "config", identity, [*baseline.overrides, file_word], baseline.config_dirs
    )
    failure = _race(plan, candidate, comparison, may_drop=not held_out)
    outcomes = [outcome for _, outcome in [*comparison.baseline, *comparison.candidate]]
    if not baseline.budgets and (text := processor_warning(outcomes)):
        warnings.warn(text, stacklevel=2)
    return verdict(comparison, failure)


def _baseline_plan(words: list[str], keys: dict[str, Any], held_out: bool) -> tuple[Plan, Store]:
    # A definition takes `holdout` only for tuning.
    shares = [parse(word).value for word in words if key_of(word) == "holdout"]
    share = keys.pop("holdout", [None, *shares][-1])
    words = [word for word in words if key_of(word) != "holdout"]
    given = {*map(key_of, words), *(key for key in keys if keys[key] is not None)}
    if "experiment" not in given and given.isdisjoint(("time_limit", *BUDGETS)):
        words.insert(0, _DEFAULT_BUDGET)
    plan, store = planned([*_DEFAULTS, *words], keys)
    definition, instances = plan.definition, plan.instances
    is_single = [each.kind for each in plan.contenders] == ["config"] and not definition.trials
    if not is_single or len(definition.time_limit) > 1 or definition.launcher != "local":
        raise ConfigError(
            "score() adds the candidate to one config, under one limit and on this machine. "
            "For more configs, a grid, solvers, trials or a launcher, use run()."
        )
    if share is not None:
        training, unseen = split(instances, build(Definition, {"holdout": share}).holdout)
        instances = unseen if held_out else training
    elif held_out:
        raise ConfigError("held_out=True needs the holdout=SHARE that the other calls had.")
    # So that the first stage is not of one family.
    shuffled = sorted(instances, key=lambda instance: digest(instance.name))
    return dataclasses.replace(plan, instances=shuffled), store


def _baseline_runs(plan: Plan, store: Store) -> list[tuple[Job, Outcome]]:
    """The first caller makes them, and callers beside it wait."""
    patient = Definition(workers=plan.definition.workers, retry=True)
    launcher = Launcher(store, patient, count_workers(patient, plan.jobs), Progress())
    with contextlib.closing(launcher), store.locked(waits=True):
        launcher.run_missing(plan.jobs)
        runs = [(job, store.load(job) or Outcome("missing")) for job in plan.jobs]
    for job, outcome in runs:
        if outcome.status not in _ENDED:
            raise Error(f"The baseline has no result on {job.instance.name}: {outcome.message}")
    return runs


class _Failed(Exception):
    """Ends the candidate's other runs."""


class _UntilFailure(Progress):
    def compiling(self) -> None:
        """Each candidate does."""

    def finished(self, job: Job, outcome: Outcome) -> None:
        if outcome.status not in _ENDED:
            message = f"On {job.instance.name}, seed {job.seed}: {outcome.message}"
            raise _Failed(dataclasses.replace(outcome, message=message))


def _race(
    plan: Plan, candidate: Contender, comparison: Comparison, may_drop: bool
) -> Outcome | None:
    """Adds the candidate's runs to the comparison, stage by stage. Returns the first failure."""
    definition = plan.definition
    with tempfile.TemporaryDirectory(prefix="lsframework-", ignore_cleanup_errors=True) as folder:
        store, n_workers = Store(folder), count_workers(definition, plan.jobs)
        launcher = Launcher(store, definition, n_workers, _UntilFailure())
        try:
            with contextlib.closing(launcher), store.locked():
                for stage in stages(len(plan.instances)):
                    jobs = _jobs(plan, candidate, comparison, plan.instances[stage])
                    launcher.run(jobs)
                    comparison.candidate += [(j, store.load(j) or Outcome("missing")) for j in jobs]
                    if may_drop and comparison.is_clearly_worse:
                        break
        except _Failed as failed:
            return failed.args[0]
        except Error as error:
            # A config that no model can run, or a plugin that signals its own process.
            return Outcome("crashed", str(error).removesuffix(ADVICE).strip())
    return None


def _jobs(
    plan: Plan, candidate: Contender, comparison: Comparison, instances: Sequence
) -> list[Job]:
    usual = statistics.fmean(outcome.seconds or 0 for _, outcome in comparison.baseline)
    return [
        dataclasses.replace(
            job,
            contender=candidate,
            most_seconds=plan.definition.hang_seconds
            + _MOST_SLOWDOWN * max(usual, outcome.seconds or 0, job.time_limit or 0),
        )
        for job, outcome in comparison.baseline
        if job.instance in instances
    ]
