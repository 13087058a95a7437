"""Where each config's time went and where its gains came from, by plugin."""

from __future__ import annotations

import statistics
from collections import Counter

from lsframework.experiments.report import account_figures
from lsframework.experiments.report.changes import changed_plugins
from lsframework.experiments.report.document import (
    NOTHING,
    Best,
    Section,
    Table,
    named,
    rounded,
)
from lsframework.experiments.report.results import Limit, Results
from lsframework.experiments.report.shares import LOOP, Ledger, Shares
from lsframework.experiments.store import Outcome
from lsframework.search.neighborhoods import OUTCOMES

_COLUMNS = ["Config", "Plugin", "Kind", "Slowest hook", "Called in", "Calls"]
_COLUMNS += ["Time", "Effort", "Gain", "Late gain"]
_FIGURES = ("seconds", "effort", "gain")
_MOST_OPEN_ROWS = 30


def section(results: Results) -> Section | None:
    text = (
        "A plugin's gain is its part of the improvement from a run's first solution to its last. "
        "Each figure is a share of one run, averaged over the runs, so every instance weighs the "
        "same. The first gains are the largest and the easiest, so the late gain leaves out the "
        "first sixteenth of each run. A plugin that gains nothing may still prepare "
        "the gains of others: only a config without it shows that."
    )
    section = Section("Time and gain by plugin", text)
    for limit in results.limits:
        ledgers = {
            each.name: Ledger(outcomes, each.threads, is_timed=limit is not None)
            for each in results.contenders
            if (outcomes := _accounted(results, each.name, limit))
        }
        if ledgers and "anytime" in results.plan.definition.reports:
            section.items.extend(account_figures.figures(results, ledgers, limit))
        section.items.extend(_tables(results, ledgers, limit) if ledgers else [])
    return section if section.items else None


def _accounted(results: Results, config: str, limit: Limit) -> list[Outcome]:
    runs = (run for name in results.instances for run in results.counted(name, config, limit))
    return [run.outcome for run in runs if run.outcome.plugins]


def _tables(results: Results, ledgers: dict[str, Ledger], limit: Limit) -> list[Table]:
    at = f"at {results.budgets[limit]}."
    rows = [[name, *row] for name, each in ledgers.items() for row in _rows(each)]
    changed = {name: changed_plugins(results, name) for name in ledgers}
    changed[results.baseline] = [plugin for own in changed.values() for plugin in own]
    turns = [[name, *row] for name, each in ledgers.items() for row in _turns(each)]
    solves = [[name, *row] for name, each in ledgers.items() for row in _sub_problems(each)]

    def table(stem: str, caption: str, columns: list[str], rows: list, n_labels: int) -> Table:
        is_long = len(rows) > _MOST_OPEN_ROWS
        return Table(named(stem, limit), caption, columns, rows, n_labels, is_folded=is_long)

    return [
        table(
            "accounts_changed",
            f"The plugins in which a config differs from {results.baseline}, {at}",
            _COLUMNS,
            [row for row in rows if row[1] in changed[row[0]]],
            4,
        ),
        table("accounts", f"All plugins that took part, {at}", _COLUMNS, rows, 4),
        table(
            "turns",
            f"Each strategy together with the plugins that it calls, {at}",
            ["Config", "Strategy", "Time", "Effort", "Gain"],
            turns,
            2,
        ),
        table(
            "neighborhoods",
            f"How each neighbourhood's sub-problems ended, summed over the runs {at}",
            ["Config", "Neighbourhood", "Sub-problems", *map(str.capitalize, OUTCOMES)],
            solves,
            2,
        ),
    ]


def _rows(ledger: Ledger) -> list[list[str]]:
    columns = [*map(ledger.whole, _FIGURES), ledger.late_gain()]
    rows = [[LOOP, "", "", "", "", *_cells(LOOP, columns[:2]), "", ""]]
    for plugin, accounts in ledger.accounts.items():
        calls, hooks = [account["calls"] for account in accounts], Counter[str]()
        labels = [plugin, accounts[0]["kind"]]
        for account in accounts:
            hooks.update(account.get("hook_seconds", {}))
        if any(calls):
            n_runs = f"{sum(map(bool, calls))} of {len(ledger.outcomes)}"
            counts = n_runs, rounded(statistics.fmean(filter(None, calls)))
            rows.append([*labels, hooks.most_common(1)[0][0], *counts, *_cells(plugin, columns)])
        else:
            # Its listeners may have run.
            rows.append([*labels, "", Best("never called"), "0", *_cells(plugin, columns)])
    cost = columns[_FIGURES.index(ledger.cost)]
    return sorted(rows, key=lambda row: -cost.get(row[0], 0))


def _turns(ledger: Ledger) -> list[list[str]]:
    columns = [ledger.of_turns(figure) for figure in _FIGURES]
    return [
        [name, *_cells(name, columns)]
        for name, accounts in ledger.accounts.items()
        if any(account["calls"] and "turn_effort" in account for account in accounts)
    ]


def _sub_problems(ledger: Ledger) -> list[list[str]]:
    rows = []
    for name, accounts in ledger.accounts.items():
        counts = [
            sum(each.get("outcomes", {}).get(how, 0) for each in accounts) for how in OUTCOMES
        ]
        if any(counts):
            rows.append([name, *(f"{count:,}" for count in (sum(counts), *counts))])
    return rows


def _cells(plugin: str, columns: list[Shares]) -> list[str]:
    return [f"{column.get(plugin, 0):.1%}" if column else NOTHING for column in columns]
