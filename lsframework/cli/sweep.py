"""`-m`: jobs one after another, and the table that ends any sweep."""

from __future__ import annotations

import sys
from collections.abc import Mapping

from lsframework.cli.job import Finished, solve_job, with_numbered_outputs
from lsframework.cli.signals import Signals
from lsframework.composition.config import Config
from lsframework.experiments.report.document import NOTHING, Table
from lsframework.experiments.report.markup import one_line, to_text


def sweep(planned: list[tuple[list[str], Config]], signals: Signals) -> int:
    jobs = {}
    for number, (words, config) in enumerate(planned):
        print(
            f"#{number}: {' '.join(words)}", file=sys.stderr if config.settings.json else sys.stdout
        )
        jobs[number] = solve_job(words, with_numbered_outputs(config, number), signals)
        jobs[number].print_json()
        if signals.received:
            break
    return summarize(jobs)


def summarize(jobs: Mapping[int, Finished]) -> int:
    """Prints a row for each job, and returns the highest exit status."""
    if not jobs:
        return 0
    shared = set.intersection(*(set(job.words) for job in jobs.values())) if len(jobs) > 1 else ()
    rows = [
        [str(number), one_line(" ".join(w for w in job.words if w not in shared)), *_cells(job)]
        for number, job in sorted(jobs.items())
    ]
    columns = ["#", "Job", "Status", "Objective", "Found at", "Steps"]
    stream = sys.stderr if any(job.wants_json for job in jobs.values()) else sys.stdout
    print(*to_text(Table("sweep", "", columns, rows, 3)), sep="\n", file=stream)
    return max(job.exit_status for job in jobs.values())


def _cells(job: Finished) -> list[str]:
    if job.result is None:
        return ["error", *[NOTHING] * 3]
    status = job.result["status"].replace("_", " ") if job.error is None else "error"
    status += ", interrupted" * (job.result["stop_reason"] == "interrupted")
    found = [NOTHING] * 2
    if job.objective is not None:
        found = [f"{job.objective:.12g}", f"{job.result['seconds_to_best']:.2f} s"]
    return [status, *found, f"{job.result['steps']:,}"]
