"""Makes the baseline's runs, which are kept, and a candidate's, which are not."""

from __future__ import annotations

import contextlib
import dataclasses
import statistics
import tempfile

from lsframework.errors import Error
from lsframework.experiments.execution.launching import Launcher, count_workers
from lsframework.experiments.execution.progress import Progress
from lsframework.experiments.execution.supervisor import ADVICE
from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.scoring.comparison import Comparison
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Job, Plan
from lsframework.experiments.tuning.race import stages

# A run is ended when it has taken `hang_seconds` and this multiple of the baseline's time.
_MOST_SLOWDOWN = 10
_ENDED = ("feasible", "no_solution")


def baseline_runs(plan: Plan, store: Store) -> list[tuple[Job, Outcome]]:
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


def race(
    plan: Plan, candidate: Contender, comparison: Comparison, may_drop: bool
) -> Outcome | None:
    """Adds the candidate's runs to the comparison, stage by stage. Returns the first failure."""
    definition = plan.definition
    all_jobs = _jobs(candidate, comparison.baseline, definition.hang_seconds)
    with tempfile.TemporaryDirectory(prefix="lsframework-", ignore_cleanup_errors=True) as folder:
        store, n_workers = Store(folder), count_workers(definition, plan.jobs)
        launcher = Launcher(store, definition, n_workers, _UntilFailure())
        try:
            with contextlib.closing(launcher), store.locked():
                for stage in stages(len(plan.instances)):
                    jobs = [job for job in all_jobs if job.instance in plan.instances[stage]]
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


def _jobs(candidate: Contender, baseline: list[tuple[Job, Outcome]], spare: float) -> list[Job]:
    usual = statistics.fmean(outcome.seconds or 0 for _, outcome in baseline)
    jobs = []
    for job, outcome in baseline:
        seconds = spare + _MOST_SLOWDOWN * max(usual, outcome.seconds or 0, job.time_limit or 0)
        jobs.append(dataclasses.replace(job, contender=candidate, most_seconds=seconds))
    return jobs
