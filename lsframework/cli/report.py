"""`lsframework report DIR`: the tables, figures and page of an experiment, from its stored runs."""

from __future__ import annotations

import dataclasses

from lsframework.cli.arguments import Parser
from lsframework.cli.folder_arguments import parse_folder_and_keys
from lsframework.composition.overrides import parse
from lsframework.composition.parameters import build
from lsframework.experiments.execution.progress import say
from lsframework.experiments.inputs.definition import REPORTS, Definition, require_known, split_list
from lsframework.experiments.inputs.merging import read_merged
from lsframework.experiments.inputs.published_results import CREDIT
from lsframework.experiments.report.changes import flagged
from lsframework.experiments.report.details import warnings_of
from lsframework.experiments.report.markup import to_text
from lsframework.experiments.report.peers import overview
from lsframework.experiments.report.quality import beside_published, quality_table
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.tuning import verdict
from lsframework.experiments.report.writing import write_report
from lsframework.experiments.store import FAILURES, Store
from lsframework.experiments.store.plan import Plan

_KEYS = {
    "title": "an earlier experiment in DIR, in place of the last one",
    "reports": "the sections",
    "baseline": "the config that the others are compared with",
    "merge": "CSV files of results from elsewhere",
    "published": "true adds the results that the authors of LS-IQCQP published",
}


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework report", "Rebuild the report from the stored runs.")
    folder, keys = parse_folder_and_keys(parser, arguments, _KEYS)
    store = Store(folder)
    report(_changed(store.load_plan(keys.get("title")), keys), store)
    return 0


def report(plan: Plan, store: Store) -> bool:
    """Write and summarise the report. True if no run failed or is missing."""
    results = Results(plan, store)
    write_report(results, store)
    results, tables = flagged(results, store), []
    for limit in results.limits:
        beside_peers = overview(results, limit) if "peers" in plan.definition.reports else []
        tables += (
            beside_published(results, limit) or beside_peers or [quality_table(results, limit)]
        )
    lines = [line for table in tables if table.rows for line in ["", *to_text(table)]]
    lines += [CREDIT] if results.published else []
    lines += ["", *verdict(results), *warnings_of(results)]
    for line in [*lines, f"Report: {store.folder / 'report.html'}"]:
        say(line)
    return not any(run.outcome.status in (*FAILURES, "missing") for run in results.runs)


def _changed(plan: Plan, keys: dict[str, str]) -> Plan:
    definition, merged = plan.definition, plan.merged
    names = [contender.name for contender in plan.contenders]
    if "reports" in keys:
        definition = dataclasses.replace(definition, reports=split_list(keys["reports"]))
        for name in definition.reports:
            require_known("reports", name, REPORTS)
    if "baseline" in keys:
        require_known("baseline", keys["baseline"], names)
        definition = dataclasses.replace(definition, baseline=keys["baseline"])
    if "published" in keys:
        flag = build(Definition, {"published": parse(f"published={keys['published']}").value})
        definition = dataclasses.replace(definition, published=flag.published)
    if "merge" in keys:
        instances = {instance.name for instance in plan.instances}
        merged = read_merged(split_list(keys["merge"]), instances, definition.time_limit, names)
    return dataclasses.replace(plan, definition=definition, merged=merged)
