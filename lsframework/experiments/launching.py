"""Finds the runs that are missing, and makes them on this machine's cores or on a cluster."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Sequence

import joblib

from lsframework.experiments.definition import Definition
from lsframework.experiments.plan import Job, Plan
from lsframework.experiments.progress import Progress
from lsframework.experiments.store import FAILURES, Store
from lsframework.experiments.supervisor import Supervisor


def run_missing(plan: Plan, store: Store) -> None:
    definition = plan.definition
    unique: dict[str, Job] = {}
    for job in plan.jobs:
        unique.setdefault(job.key, job)
    missing = []
    for job in unique.values():
        outcome = store.load(job)
        if outcome is None or (definition.retry and outcome.status in (*FAILURES, "skipped")):
            store.forget(job)
            missing.append(job)
    n_workers = count_workers(definition, missing)
    progress = Progress(missing, len(unique) - len(missing), n_workers)
    if missing and definition.launcher == "local":
        _run_locally(missing, store, definition, n_workers, progress)
    elif missing:
        from lsframework.experiments.cluster import run_with_submitit

        run_with_submitit(missing, store, definition, n_workers, progress)


def count_workers(definition: Definition, jobs: Sequence[Job]) -> int:
    """As many as asked for, but on this machine no more than have their own cores."""
    if definition.launcher == "slurm":
        return max(1, min(definition.workers or 64, len(jobs)))
    cores = joblib.cpu_count()
    threads = max((job.contender.threads for job in jobs), default=1)
    room = max(1, cores // threads)
    if threads > cores:
        warnings.warn(f"threads={threads} is more than the {cores} usable cores.", stacklevel=1)
    elif (definition.workers or 0) > room:
        warnings.warn(f"The {cores} usable cores have room for workers={room}.", stacklevel=1)
    return max(1, min(definition.workers or room, room, len(jobs)))


def _run_locally(
    jobs: Sequence[Job], store: Store, definition: Definition, n_workers: int, progress: Progress
) -> None:
    """Each of joblib's threads waits on a worker process: its process pools would fail all runs
    when one crashes, and cannot end one that hangs."""
    supervisors = [Supervisor(store, definition, progress.compiling) for _ in range(n_workers)]
    unclaimed, of_thread = list(supervisors), threading.local()

    def run(job: Job) -> None:
        if not hasattr(of_thread, "supervisor"):
            of_thread.supervisor = unclaimed.pop()
        if outcome := of_thread.supervisor.run(job):
            progress.finished(job, outcome)

    try:
        parallel = joblib.Parallel(n_workers, backend="threading", batch_size=1)
        parallel(joblib.delayed(run)(job) for job in jobs)
    finally:
        for supervisor in supervisors:
            supervisor.close()
