"""Finds the runs that are missing, and makes them on this machine's cores or on a cluster."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Sequence

import joblib

from lsframework.experiments.execution.progress import Progress, RunByRun
from lsframework.experiments.execution.supervisor import Supervisor
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.store import FAILURES, Store
from lsframework.experiments.store.plan import Job, Plan


def run_missing(plan: Plan, store: Store) -> None:
    missing = _missing(plan.jobs, store, plan.definition)
    n_workers = count_workers(plan.definition, missing)
    n_stored = len({job.key for job in plan.jobs}) - len(missing)
    progress = RunByRun(missing, n_stored, n_workers)
    with contextlib.closing(Launcher(store, plan.definition, n_workers, progress)) as launcher:
        launcher.run(missing)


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


class Launcher:
    """Local workers stay alive from one call to the next, until `close`.

    Each of joblib's threads waits on a worker process: its process pools would fail all runs when
    one crashes, and cannot end one that hangs.
    """

    def __init__(
        self, store: Store, definition: Definition, n_workers: int, progress: Progress
    ) -> None:
        self.store, self._definition = store, definition
        self._n_workers, self._progress = n_workers, progress
        self._unclaimed: list[Supervisor] = []
        self._of_thread, self._stack = threading.local(), contextlib.ExitStack()
        if definition.launcher == "local":
            parallel = joblib.Parallel(n_workers, backend="threading", batch_size=1)
            self._parallel = self._stack.enter_context(parallel)
            for _ in range(n_workers):
                self._unclaimed.append(Supervisor(store, definition, progress.compiling))
                self._stack.callback(self._unclaimed[-1].close)

    def run_missing(self, jobs: Sequence[Job]) -> None:
        self.run(_missing(jobs, self.store, self._definition))

    def run(self, jobs: Sequence[Job]) -> None:
        if jobs and self._definition.launcher == "local":
            self._parallel(joblib.delayed(self._run_here)(job) for job in jobs)
        elif jobs:
            from lsframework.experiments.execution.cluster import run_with_submitit

            n_workers = min(self._n_workers, len(jobs))
            run_with_submitit(jobs, self.store, self._definition, n_workers, self._progress)

    def close(self) -> None:
        self._stack.close()

    def _run_here(self, job: Job) -> None:
        if not hasattr(self._of_thread, "supervisor"):
            self._of_thread.supervisor = self._unclaimed.pop()
        if outcome := self._of_thread.supervisor.run(job):
            self._progress.finished(job, outcome)


def _missing(jobs: Sequence[Job], store: Store, definition: Definition) -> list[Job]:
    unique: dict[str, Job] = {}
    for job in jobs:
        unique.setdefault(job.key, job)
    missing = []
    for job in unique.values():
        outcome = store.load(job)
        if outcome is None or (definition.retry and outcome.status in (*FAILURES, "skipped")):
            store.forget(job)
            missing.append(job)
    return missing
