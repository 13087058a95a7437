"""Steps a second of each config."""

from __future__ import annotations

import statistics
from collections.abc import Iterable

from lsframework.experiments.report.document import NOTHING, Section, Table, named
from lsframework.experiments.report.quality import means
from lsframework.experiments.report.results import Limit, Results


def section(results: Results) -> Section | None:
    if not any(run.outcome.steps_per_second for run in results.runs):
        return None
    text = (
        "Steps a second, as a geometric mean over the instances. What a step is depends on the "
        "strategy, so only configs with the same strategies compare."
    )
    return Section("Speed", text, [_table(results, limit) for limit in results.limits])


def _table(results: Results, limit: Limit) -> Table:
    families = list(results.families.items()) if len(results.families) > 1 else []
    groups = [*families, ("All", list(results.instances))]
    names = [name for name in results.active(limit) if results.kinds[name] == "config"]
    rows = [
        [family, *(_speed(results, name, limit, members) for name in names)]
        for family, members in groups
    ]
    caption = f"Steps a second at {results.budgets[limit]}."
    name, columns = named("speed", limit), ["Family", *names]
    return Table(name, caption, columns, rows, has_total=bool(families), is_folded=len(rows) > 21)


def _speed(results: Results, name: str, limit: Limit, instances: Iterable[str]) -> str:
    speeds = means(results, lambda run: run.outcome.steps_per_second, name, limit, instances)
    if not speeds:
        return NOTHING
    return f"{float(f'{statistics.geometric_mean(speeds):.3g}'):,.12g}"
