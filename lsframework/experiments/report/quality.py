"""How good each contender's solutions are, and how soon they come."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from lsframework.experiments.report.document import (
    Section,
    Table,
    amount,
    best_if,
    named,
    percent,
)
from lsframework.experiments.report.results import Limit, Results, Run

COLUMNS = ["Instances", "Feasible", "Reached", "Mean gap", "Primal integral"]


class Quality(NamedTuple):
    instances: list[str]
    n_feasible: float
    n_reached: float
    gap: float | None
    primal_integral: float | None


def means(
    results: Results,
    measure: Callable[[Run], float | None],
    contender: str,
    limit: Limit,
    instances: Iterable[str],
) -> list[float]:
    """The mean over the seeds, for each instance on which the measure is defined."""
    found = ([measure(run) for run in results.counted(i, contender, limit)] for i in instances)
    defined = ([value for value in values if value is not None] for values in found)
    return [statistics.fmean(values) for values in defined if values]


def quality_of(
    results: Results, contender: str, limit: Limit, among: Iterable[str] | None = None
) -> Quality:
    candidates = results.instances if among is None else among
    instances = [name for name in candidates if results.counted(name, contender, limit)]
    feasible, reached, gaps, integrals = (
        means(results, measure, contender, limit, instances)
        for measure in (
            lambda run: run.outcome.objective is not None,
            lambda run: results.gap(run) == 0,
            results.gap,
            results.primal_integral,
        )
    )
    return Quality(instances, sum(feasible), sum(reached), _mean(gaps), _mean(integrals))


def quality_cells(qualities: Sequence[Quality]) -> list[list[str]]:
    """Bold marks the best among those that ran the most instances."""
    widest = max((quality.instances for quality in qualities), key=len, default=[])
    rows = [[str(len(quality.instances))] for quality in qualities]
    for field, pick, show in (
        ("n_feasible", max, amount),
        ("n_reached", max, amount),
        ("gap", min, percent),
        ("primal_integral", min, percent),
    ):
        values = [getattr(q, field) if q.instances == widest else None for q in qualities]
        rivals = [value for value in values if value is not None]
        for row, quality, value in zip(rows, qualities, values, strict=True):
            is_best = len(rivals) > 1 and value == pick(rivals)
            row.append(best_if(is_best, show(getattr(quality, field))))
    return rows


def quality_table(results: Results, limit: Limit) -> Table:
    names = results.active(limit)
    cells = quality_cells([quality_of(results, name, limit) for name in names])
    rows = [[name, *row] for name, row in zip(names, cells, strict=True)]
    caption = f"Quality at {results.budgets[limit]}.{results.mean_note}"
    return Table(named("quality", limit), caption, ["Solver", *COLUMNS], rows)


def beside_published(results: Results, limit: Limit) -> list[Table]:
    """On the same instances, as the published results lack two and some have no solution."""
    names = results.active(limit)
    if not set(results.published) & set(names):
        return []
    shared = results.ran_on(limit, *results.published)
    shared = [name for name in shared if results.reference(name) < math.inf]
    cells = quality_cells([quality_of(results, name, limit, shared) for name in names])
    rows = [[name, *row[:-1]] for name, row in zip(names, cells, strict=True)]
    caption = (
        f"Quality at {results.budgets[limit]}, on the instances with a known solution and "
        f"published results. Those are from another machine, and not checked.{results.mean_note}"
    )
    return [Table(named("published", limit), caption, ["Solver", *COLUMNS[:-1]], rows)]


def published_section(results: Results) -> Section | None:
    tables = [table for limit in results.limits for table in beside_published(results, limit)]
    text = "Some published values are good to six digits only, so they tie with any within 1e-5."
    return Section("Beside the published results", text, [*tables]) if tables else None


def section(results: Results) -> Section:
    nouns = dict.fromkeys(budget.noun for budget in results.budgets.values())
    text = (
        "A run reaches the reference value when it is within 1e-6 × max(1, |reference|) of it. Its "
        "gap is its shortfall over max(1, |reference|): at most 100%, and 100% without a solution. "
        f"The primal integral is the mean gap over the {' or '.join(nouns)} allowed, so it "
        "rewards early solutions."
    )
    if len(results.plan.definition.seeds) > 1:
        text += " Counts are means over the seeds, so they need not be whole."
    if any(
        len({len(results.ran_on(limit, name)) for name in results.active(limit)}) > 1
        for limit in results.limits
    ):
        text += " Rows with fewer instances cannot be compared with the others."
    return Section("Quality", text, [quality_table(results, limit) for limit in results.limits])


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None
