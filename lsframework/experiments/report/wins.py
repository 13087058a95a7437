"""The paper's Table 1: feasible instances and wins, by benchmark and category."""

from __future__ import annotations

import math
from collections import defaultdict

from lsframework.experiments.measures import reaches
from lsframework.experiments.report import published
from lsframework.experiments.report.document import (
    Faint,
    Section,
    Table,
    best_if,
    limit_text,
    named,
)
from lsframework.experiments.report.results import Limit, Results

_CATEGORY_ORDER = {"QUBO": 0, "LCQP": 1, "QCLP": 2, "QCQP": 3}


def section(results: Results) -> Section:
    text = (
        "#feas counts the instances with a solution, and #win those on which no other solver here "
        "found a better one, so ties are wins for all. A solver that ran only some instances of a "
        "row shows its count out of those."
    )
    section = Section("Wins", text, [_table(results, limit) for limit in results.limits])
    if published.uses_its_libraries(results):
        rows = [
            [f"{limit} s", *(str(n) for counts in published.WINS.values() for n in counts[limit])]
            for limit in (10, 60, 300)
        ]
        caption = "For comparison, the totals published in the LS-IQCQP paper, of 221 instances."
        columns = ["Limit", *["#feas", "#win"] * len(published.WINS)]
        section.items.append(Table("wins_published", caption, columns, rows, 1, [*published.WINS]))
    return section


def _table(results: Results, limit: Limit) -> Table:
    names = results.active(limit)
    groups = defaultdict(list)
    for instance in results.instances.values():
        if values := results.medians(instance.name, limit):
            groups[instance.library, instance.category or ""].append(values)
    libraries = [library for library, _ in groups]
    order = sorted(groups, key=lambda g: (libraries.index(g[0]), _CATEGORY_ORDER.get(g[1], 4)))
    rows = [[*group, *_cells(groups[group], names)] for group in order]
    rows.append(["Total", "", *_cells([v for group in order for v in groups[group]], names)])
    columns = ["Benchmark", "Category", "#inst", *["#feas", "#win"] * len(names)]
    caption = f"Feasible instances and wins at {limit_text(limit)}."
    return Table(named("wins", limit), caption, columns, rows, 3, names, has_total=True)


def _cells(instances: list[dict[str, float]], names: list[str]) -> list[str]:
    ran = {name: [values for values in instances if name in values] for name in names}
    feasible = {name: sum(v[name] < math.inf for v in ran[name]) for name in names}
    wins = {name: sum(reaches(v[name], min(v.values())) for v in ran[name]) for name in names}
    cells = [str(len(instances))]
    for name in names:
        out_of = f"/{len(ran[name])}" if len(ran[name]) < len(instances) else ""
        for counts in (feasible, wins):
            is_best = 0 < counts[name] == max(counts.values())
            cells.append(best_if(is_best, f"{counts[name]}{out_of}"))
        if not ran[name]:
            cells[-2:] = [Faint("skipped"), ""]
    return cells
