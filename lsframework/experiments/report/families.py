"""Quality in each family of instances, since a mean over all can hide a loss on one."""

from __future__ import annotations

from lsframework.experiments.report.document import Faint, Section, Table, named
from lsframework.experiments.report.quality import quality_cells, quality_of
from lsframework.experiments.report.results import Limit, Results


def section(results: Results) -> Section | None:
    if len(results.families) < 2:
        return None
    text = (
        "Reference values reached and mean gap. A solver that ran only some instances of a family "
        "shows its count out of those."
    )
    return Section("Families", text, [_table(results, limit) for limit in results.limits])


def _table(results: Results, limit: Limit) -> Table:
    names, rows = results.active(limit), []
    for family, members in results.families.items() if names else ():
        row = [family, str(len(members))]
        qualities = [quality_of(results, name, limit, members) for name in names]
        for n_ran, _, reached, gap, _ in quality_cells(qualities):
            if n_ran == "0":
                row += [Faint("not run"), ""]
            else:
                row += [reached if n_ran == row[1] else f"{reached}/{n_ran}", gap]
        rows.append(row)
    columns = ["Family", "Instances", *["Reached", "Gap"] * len(names)]
    caption = f"Each family at {results.budgets[limit]}.{results.mean_note}"
    name = named("families", limit)
    return Table(name, caption, columns, rows, 2, names, is_folded=len(rows) > 20)
