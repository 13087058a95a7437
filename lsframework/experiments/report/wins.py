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
    if results.median_note:
        text += (
            " Here an instance counts by its median seed, so #feas can differ from Feasible under "
            "Quality, which is a mean over the seeds."
        )
    section = Section("Wins", text, [_table(results, limit) for limit in results.limits])
    section.items.extend(table for limit in results.limits for table in _each_alone(results, limit))
    if published.has_only_its_instances(results):
        rows = [
            [f"{limit} s", *(str(n) for counts in published.WINS.values() for n in counts[limit])]
            for limit in (10, 60, 300)
        ]
        caption = f"For comparison, the totals in the LS-IQCQP paper. {published.scope(results)}"
        columns = ["Limit", *["#feas", "#win"] * len(published.WINS)]
        section.items.append(Table("wins_published", caption, columns, rows, 1, [*published.WINS]))
    return section


def _table(results: Results, limit: Limit) -> Table:
    names = results.active(limit)
    columns = ["Benchmark", "Category", "#inst", *["#feas", "#win"] * len(names)]
    caption = f"Feasible instances and wins at {results.budgets[limit]}.{results.median_note}"
    rows = _rows(results, limit, names)
    return Table(named("wins", limit), caption, columns, rows, 3, names, has_total=True)


def _each_alone(results: Results, limit: Limit) -> list[Table]:
    """The paper sets one config against other solvers. Several would take wins from each other."""
    names = results.active(limit)
    configs = [name for name in names if results.kinds[name] == "config"]
    others = [name for name in names if name not in configs]
    if len(configs) < 2 or not others:
        return []
    rows = [[name, *row] for name in configs for row in _rows(results, limit, [name, *others])]
    groups = ["This config", *others]
    columns = ["Config", "Benchmark", "Category", "#inst", *["#feas", "#win"] * len(groups)]
    caption = (
        f"Each config alone against the other solvers at {results.budgets[limit]}, so that "
        f"configs take no wins from each other.{results.median_note}"
    )
    return [Table(named("wins_by_config", limit), caption, columns, rows, 4, groups)]


def _rows(results: Results, limit: Limit, names: list[str]) -> list[list[str]]:
    """With wins counted among `names` only."""
    groups = defaultdict(list)
    for instance in results.instances.values():
        medians = results.medians(instance.name, limit)
        if values := {name: medians[name] for name in names if name in medians}:
            groups[instance.library, instance.category or ""].append(values)
    libraries = [library for library, _ in groups]
    order = sorted(groups, key=lambda g: (libraries.index(g[0]), _CATEGORY_ORDER.get(g[1], 4)))
    rows = [[*group, *_cells(groups[group], names)] for group in order]
    return [*rows, ["Total", "", *_cells([v for group in order for v in groups[group]], names)]]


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
