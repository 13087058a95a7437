"""One line for each finished run, with the time that the rest should take."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Sequence

from lsframework.experiments.store import Outcome
from lsframework.experiments.store.plan import Job


class Progress:
    """Says only why the first run takes long."""

    _has_announced_compilation = False

    def compiling(self) -> None:
        if not self._has_announced_compilation:
            self._has_announced_compilation = True
            print("Compiling to machine code, before any clock starts.", file=sys.stderr)

    def finished(self, job: Job, outcome: Outcome) -> None:
        pass


class RunByRun(Progress):
    def __init__(self, jobs: Sequence[Job], n_stored: int, n_workers: int) -> None:
        self._n_jobs, self._n_done = len(jobs), 0
        self._budget, self._spent = sum(map(_allowance, jobs)), 0.0
        self._start_time = time.monotonic()
        self._lock = threading.Lock()
        line = f"{len(jobs) + n_stored:,} runs: {n_stored:,} stored, {len(jobs):,} to run"
        if jobs:
            line += f", {n_workers} at a time"
        if jobs and all(job.time_limit for job in jobs):
            line += f", up to {duration(self._budget / n_workers)} of solving"
        say(line)

    def finished(self, job: Job, outcome: Outcome) -> None:
        result = outcome.status.replace("_", " ")
        if outcome.objective is not None:
            result = f"{outcome.objective:.12g} at {outcome.seconds_to_best:.2f} s"
        elif outcome.message:
            result += f" ({outcome.message.splitlines()[0]})"
        limit = f", {job.time_limit:g} s" if job.time_limit else ""
        with self._lock:
            self._n_done += 1
            self._spent += _allowance(job)
            line = f"[{self._n_done:>{len(str(self._n_jobs))}}/{self._n_jobs}] "
            line += f"{job.instance.name}, {job.contender.name}, seed {job.seed}{limit}: {result}"
            if self._n_done < self._n_jobs:
                pace = (time.monotonic() - self._start_time) / self._spent
                line += f"; about {duration(pace * (self._budget - self._spent))} left"
            say(line)


def say(line: str) -> None:
    # A reader that left, such as `head`, must not cost the runs.
    with contextlib.suppress(BrokenPipeError):
        print("".join(c if c.isprintable() else "?" for c in line), flush=True)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _allowance(job: Job) -> float:
    return job.time_limit or 1.0
