"""The paper's Table 2: values that beat the best known ones."""

from __future__ import annotations

import math

from lsframework.experiments.measures import beats, reaches
from lsframework.experiments.report import published
from lsframework.experiments.report.document import Best, Section, Table, best_if, number
from lsframework.experiments.report.results import Results, Run


def section(results: Results) -> Section:
    best_runs = _best_runs(results)
    rows = []
    for name, run in best_runs.items():
        instance, known = results.instances[name], results.best_known(name)
        if known < math.inf and beats(results.turned(name, run.outcome.objective), known):
            source = f"runs/{run.key}.sol" if run.key else "merged, not checked"
            labels = [name, instance.library, instance.category or "", instance.sense or ""]
            sizes = number(instance.n_variables), number(instance.n_rows)
            values = number(instance.best_known), Best(number(run.outcome.objective))
            rows.append([*labels, run.contender, source, *sizes, *values])
    columns = ["Instance", "Benchmark", "Category", "Sense", "Solver", "Solution"]
    columns += ["#var", "#cons", "Best known", "Found"]
    caption = "Values better than those of the instance table."
    text = "A value here is better than the listed one, which may be out of date."
    section = Section(
        "Better than the listed values",
        text if rows else "No run beat a best known value.",
        [Table("records", caption, columns, rows, 6)],
    )

    rows = []
    for name, (before, record) in published.RECORDS.items():
        if name in best_runs:
            found = best_runs[name].outcome.objective
            matches = reaches(results.turned(name, found), results.turned(name, record))
            cells = number(before), number(record), best_if(matches, number(found))
            rows.append([name, best_runs[name].contender, *cells])
    columns = ["Instance", "Best solver here", "Before the paper", "The paper", "Found here"]
    caption = "The records of the LS-IQCQP paper. Bold matches or beats the paper's value."
    section.items.append(Table("records_published", caption, columns, rows, 2))
    return section


def _best_runs(results: Results) -> dict[str, Run]:
    found = [
        run
        for run in results.runs
        if results.counts(run)
        and run.outcome.objective is not None
        and run.contender not in results.published
    ]
    best: dict[str, Run] = {}
    for run in sorted(found, key=lambda run: results.turned(run.instance, run.outcome.objective)):
        best.setdefault(run.instance, run)
    return dict(sorted(best.items()))
