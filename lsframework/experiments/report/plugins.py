"""What each config's plugins did: their moves, their counters, and who took whose place."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from lsframework.experiments.report.document import Faint, Section, Table, named, rounded
from lsframework.experiments.report.results import Limit, Results

_MOST_ENTRIES = 8
_MOVE_COUNTS = {"evaluated": "Evaluated", "applied": "Applied", "improved_best": "New best"}


def section(results: Results) -> Section | None:
    tables = [_replacements(results)]
    tables += [make(results, limit) for limit in results.limits for make in (_moves, _counters)]
    text = "results.csv has these for each run."
    return (
        Section("Moves and counters", text, [*tables])
        if any(table.rows for table in tables)
        else None
    )


def _replacements(results: Results) -> Table:
    counts = Counter(
        (run.contender, change) for run in results.runs for change in run.outcome.replacements()
    )
    rows = [[*key, f"{count:,}"] for key, count in counts.items()]
    caption = "Plugins that ran in the place of others."
    return Table("replacements", caption, ["Config", "What happened", "Runs"], rows, 2)


def _moves(results: Results, limit: Limit) -> Table:
    rows = [
        [*key, f"{len(runs):,}", *(_mean(runs, count) for count in _MOVE_COUNTS)]
        for key, runs in _counts(results, limit, "operators", "strategies").items()
    ]
    columns = ["Config", "Plugin", "Runs", *_MOVE_COUNTS.values()]
    caption = f"Each plugin's moves at {results.budgets[limit]}, as means over its runs."
    return Table(named("moves", limit), caption, columns, rows, 2, is_folded=len(rows) > 30)


def _counters(results: Results, limit: Limit) -> Table:
    rows = [
        [*key, name, f"{len(runs):,}", _mean(runs, name)]
        for key, runs in _counts(results, limit, "counters").items()
        for name in runs[0]
    ]
    columns = ["Config", "Plugin", "Counter", "Runs", "Mean"]
    caption = f"The counters that plugins publish, at {results.budgets[limit]}."
    return Table(named("counters", limit), caption, columns, rows, 3, is_folded=len(rows) > 30)


def _counts(results: Results, limit: Limit, *kinds: str) -> dict[tuple[str, str], list[dict]]:
    """For each config and plugin, its counts in each run."""
    found = defaultdict(list)
    for run in sorted(results.runs, key=lambda run: results.names.index(run.contender)):
        for kind in kinds if run.time_limit == limit else ():
            for plugin, counts in getattr(run.outcome, kind).items():
                found[run.contender, plugin].append(counts)
    return found


def _mean(runs: list[dict], name: str) -> str:
    """That of arrays is taken entry by entry."""
    try:
        mean = np.array([counts.get(name, 0) for counts in runs], float).mean(axis=0)
    except ValueError:
        return Faint("arrays of unequal shapes")
    shown = np.array2string(
        mean, threshold=_MOST_ENTRIES, separator="; ", formatter={"all": rounded}
    )
    return " ".join(shown.split())
