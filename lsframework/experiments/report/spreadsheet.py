"""results.csv: one row for each run."""

from __future__ import annotations

import csv
import io
from typing import Any

from lsframework.experiments.inputs.instances import family_of
from lsframework.experiments.report.results import Results, Run

# A spreadsheet would run a cell that starts like this as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def result_rows(results: Results) -> list[dict[str, Any]]:
    """The rows of results.csv, with numbers as numbers and None for an empty cell."""
    return [_row(results, run) for run in results.runs]


def results_csv(results: Results) -> str:
    rows = result_rows(results)
    text = io.StringIO()
    writer = csv.writer(text)
    columns = dict.fromkeys(column for row in rows for column in row)
    writer.writerow(columns)
    writer.writerows([_as_text(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _row(results: Results, run: Run) -> dict[str, Any]:
    instance, outcome, gap = results.instances[run.instance], run.outcome, results.gap(run)
    return {
        "instance": run.instance,
        "library": instance.library,
        "category": instance.category,
        "sense": instance.sense,
        "solver": run.contender,
        "time_limit": run.time_limit,
        "seed": run.seed,
        "status": outcome.status,
        "objective": outcome.objective,
        "best_known": instance.best_known,
        "reached": None if gap is None else int(gap == 0),
        "gap": gap,
        "primal_integral": results.primal_integral(run),
        "seconds_to_best": outcome.seconds_to_best,
        "seconds": outcome.seconds,
        "steps": outcome.steps,
        "stop_reason": outcome.stop_reason,
        "message": " ".join(outcome.message.split()),
        "record": f"runs/{run.key}.json" if run.key and outcome.status != "missing" else None,
        "solution": f"runs/{run.key}.sol" if run.key and outcome.objective is not None else None,
        "family": family_of(instance),
        "steps_per_second": outcome.steps_per_second,
        "replacements": "; ".join(outcome.replacements()),
        "effort": outcome.effort,
        "processor_share": outcome.processor_share,
        **results.features(run.instance),
        **outcome.counts(),
    }


def _as_text(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
