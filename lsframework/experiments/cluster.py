"""Makes runs as submitit jobs: on Slurm, or through submitit's local executor."""

from __future__ import annotations

import contextlib
import math
import shutil
import time
import warnings
from collections.abc import Sequence
from typing import Any

from lsframework.errors import ConfigError
from lsframework.experiments.definition import Definition
from lsframework.experiments.plan import Job
from lsframework.experiments.progress import Progress, say
from lsframework.experiments.store import Store
from lsframework.experiments.supervisor import Supervisor

_BATCH_SECONDS = 1800
_LARGEST_ARRAY = 1000  # Slurm's default MaxArraySize.
_UNLIMITED_RUN_SECONDS = 600
_POLL_SECONDS = 1.0


def run_with_submitit(
    jobs: Sequence[Job], store: Store, definition: Definition, n_workers: int, progress: Progress
) -> None:
    """The batches store their runs in `out` themselves, so they outlive this process."""
    n_batches = n_workers
    if definition.launcher == "slurm":
        wanted = math.ceil(sum(map(_longest_seconds, jobs)) / _BATCH_SECONDS)
        n_batches = min(max(wanted, n_workers), len(jobs), _LARGEST_ARRAY)
    # Dealt in turn, so that each batch gets its share of the long runs.
    batches = [jobs[number::n_batches] for number in range(n_batches)]
    submitted = _submit(batches, store, definition, n_workers)
    say(f"Submitted {len(submitted)} jobs, from {submitted[0].job_id}. Logs: {_logs(store)}")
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
        warnings.warn(
            f"The jobs ended with {len(waiting)} runs missing: see {_logs(store)}.", stacklevel=1
        )


def run_batch(jobs: Sequence[Job], store: Store, definition: Definition) -> None:
    with contextlib.closing(Supervisor(store, definition)) as supervisor:
        for job in jobs:
            # A requeued batch, or one from an earlier command, may have made it.
            if store.load(job) is None:
                supervisor.run(job)


def _submit(
    batches: list[Sequence[Job]], store: Store, definition: Definition, n_workers: int
) -> list[Any]:
    try:
        import submitit
    except ImportError:
        raise ConfigError(
            f"launcher={definition.launcher} needs submitit: install lsframework's extra 'slurm'."
        ) from None
    # Room for reading and compiling, and for every run to hang.
    seconds = definition.setup_seconds + max(
        sum(_longest_seconds(job) + definition.hang_seconds for job in batch) for batch in batches
    )
    minutes = math.ceil(seconds / 60)
    try:
        if definition.launcher == "slurm":
            if shutil.which("sbatch") is None:
                raise ConfigError("launcher=slurm needs Slurm's sbatch, which is not on the PATH.")
            executor: Any = submitit.SlurmExecutor(_logs(store))
            defaults = {
                "job_name": "lsframework",
                "time": minutes,
                "cpus_per_task": max(job.contender.threads for batch in batches for job in batch),
                "array_parallelism": n_workers,
            }
            executor.update_parameters(**defaults | definition.slurm)
        else:
            executor = submitit.LocalExecutor(_logs(store))
            executor.update_parameters(timeout_min=minutes)
        with executor.batch():
            submitted = [executor.submit(run_batch, batch, store, definition) for batch in batches]
    except ConfigError:
        raise
    except (ValueError, RuntimeError, OSError) as error:
        raise ConfigError(f"Cannot submit the jobs: {error}") from error
    return submitted


def _still_missing(jobs: list[Job], store: Store, progress: Progress) -> list[Job]:
    # One listing spares a network file system a look-up for each run.
    stored, missing = store.listed_keys(), []
    for job in jobs:
        if job.key in stored and (outcome := store.load(job)):
            progress.finished(job, outcome)
        else:
            missing.append(job)
    return missing


def _longest_seconds(job: Job) -> float:
    return job.time_limit or _UNLIMITED_RUN_SECONDS


def _logs(store: Store) -> str:
    return str(store.folder / "logs")
