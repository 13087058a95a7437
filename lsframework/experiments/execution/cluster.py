"""Makes runs as submitit jobs: on Slurm, or through submitit's local executor."""

from __future__ import annotations

import contextlib
import math
import shutil
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from lsframework.errors import ConfigError, Error
from lsframework.experiments.execution.progress import Progress, say
from lsframework.experiments.execution.supervisor import Supervisor
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import Job

_BATCH_SECONDS = 1800
_LARGEST_ARRAY = 1000  # Slurm's default MaxArraySize.
_UNLIMITED_RUN_SECONDS = 600
# For reading, building and storing.
_SECONDS_AROUND_A_RUN = 2
# submitit ends a job 90 s before its time is up.
_CLOSING_SECONDS = 90
_MOST_TIMEOUTS = 10
_POLL_SECONDS = 1.0
# Slurm has many more states, and from all the others a job can still come to run.
_FINAL_STATES = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "REVOKED",
    "TIMEOUT",
)


@dataclass(frozen=True)
class Batch:
    """The runs of one job. It stores them in `out` itself, so it outlives the command."""

    jobs: Sequence[Job]
    store: Store
    definition: Definition

    def __call__(self) -> str | None:
        """Returns the reason if it had to give up."""
        with contextlib.closing(Supervisor(self.store, self.definition)) as supervisor:
            try:
                for job in self.jobs:
                    # A requeued batch, or one from an earlier command, may have made it.
                    if self.store.load(job) is None:
                        supervisor.run(job)
            except Error as error:
                return str(error)
        return None

    def checkpoint(self) -> Any:
        """With this method, submitit queues a job again that runs out of time."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)

    @property
    def minutes(self) -> int:
        """Room for compiling, for the runs and for one hang."""
        spare = self.definition.setup_seconds + self.definition.hang_seconds + _CLOSING_SECONDS
        return math.ceil((sum(map(_expected_seconds, self.jobs)) + spare) / 60)


def run_with_submitit(
    jobs: Sequence[Job], store: Store, definition: Definition, n_workers: int, progress: Progress
) -> None:
    n_batches = n_workers
    if definition.launcher == "slurm":
        wanted = math.ceil(sum(map(_expected_seconds, jobs)) / _BATCH_SECONDS)
        n_batches = min(max(wanted, n_workers), len(jobs), _LARGEST_ARRAY)
    # Dealt in turn, so that each batch gets its share of the long runs.
    batches = [Batch(jobs[number::n_batches], store, definition) for number in range(n_batches)]
    submitted = _submit(batches, store, definition, n_workers)
    say(f"Jobs submitted: {len(submitted)}, from {submitted[0].job_id}. Logs: {_logs(store)}")
    try:
        waiting = list(jobs)
        while waiting:
            time.sleep(_POLL_SECONDS)
            have_ended = all(batch.done() for batch in submitted)
            waiting = _still_missing(waiting, store, progress)
            if have_ended:
                break
    except KeyboardInterrupt:
        for batch in submitted:
            batch.cancel(check=False)
        raise
    if waiting:
        for batch in submitted:
            has_result = batch.paths.result_pickle.exists() and not batch.exception()
            if has_result and (reason := batch.result()):
                raise Error(reason)
        warnings.warn(
            f"The jobs ended with {len(waiting)} runs missing: see {_logs(store)}.", stacklevel=1
        )


def _submit(
    batches: list[Batch], store: Store, definition: Definition, n_workers: int
) -> list[Any]:
    try:
        import submitit
    except ImportError:
        raise ConfigError(
            f"launcher={definition.launcher} needs submitit: install lsframework's extra 'slurm'."
        ) from None
    minutes = max(batch.minutes for batch in batches)
    try:
        if definition.launcher == "slurm":
            if shutil.which("sbatch") is None:
                raise ConfigError("launcher=slurm needs Slurm's sbatch, which is not on the PATH.")
            executor: Any = submitit.SlurmExecutor(_logs(store), _MOST_TIMEOUTS)
            defaults = {
                "job_name": "lsframework",
                "time": minutes,
                "cpus_per_task": max(job.contender.threads for b in batches for job in b.jobs),
                "array_parallelism": n_workers,
            }
            executor.update_parameters(**defaults | definition.slurm)
        else:
            executor = submitit.LocalExecutor(_logs(store))
            executor.update_parameters(timeout_min=minutes)
        with executor.batch():
            submitted = [executor.submit(batch) for batch in batches]
    except ConfigError:
        raise
    except (ValueError, RuntimeError, OSError) as error:
        raise ConfigError(f"Cannot submit the jobs: {error}") from error
    if definition.launcher == "slurm":
        _watch(submitted)
    return submitted


def _watch(submitted: list[Any]) -> None:
    """submitit's own watcher takes SUSPENDED or CONFIGURING for the end, and asks no more."""
    from submitit.slurm.slurm import SlurmInfoWatcher

    class Watcher(SlurmInfoWatcher):
        def is_done(self, job_id: str, mode: str = "standard") -> bool:
            # A state may have a tail, as in "CANCELLED by 1000".
            return self.get_state(job_id, mode).upper().startswith(_FINAL_STATES)

    watcher = Watcher()
    for batch in submitted:
        batch.watcher = watcher
        watcher.register_job(batch.job_id)


def _still_missing(jobs: list[Job], store: Store, progress: Progress) -> list[Job]:
    # One listing spares a network file system a look-up for each run.
    stored, missing = store.listed_keys(), []
    for job in jobs:
        if job.key in stored and (outcome := store.load(job)):
            progress.finished(job, outcome)
        else:
            missing.append(job)
    return missing


def _expected_seconds(job: Job) -> float:
    return (job.time_limit or _UNLIMITED_RUN_SECONDS) + _SECONDS_AROUND_A_RUN


def _logs(store: Store) -> str:
    return str(store.folder / "logs")
