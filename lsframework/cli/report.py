"""`lsframework report DIR`: the tables, figures and page of an experiment, from its stored runs."""

from __future__ import annotations

from lsframework.cli.arguments import Parser
from lsframework.experiments.plan import Plan
from lsframework.experiments.progress import say
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.spreadsheet import results_csv
from lsframework.experiments.store import FAILURES, Store


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework report", "Rebuild the report from the stored runs.")
    parser.add_argument("folder", metavar="DIR")
    store = Store(parser.parse_args(arguments).folder)
    return report(store.load_plan(), store)


def report(plan: Plan, store: Store) -> int:
    results = Results(plan, store)
    store.write(store.folder / "results.csv", results_csv(results))
    say(f"Results: {store.folder / 'results.csv'}")
    return int(any(run.outcome.status in FAILURES for run in results.runs))
