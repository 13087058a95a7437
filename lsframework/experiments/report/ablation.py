"""The paper's Table 3: how often the baseline is better or worse than each variant."""

from __future__ import annotations

from lsframework.experiments.measures import beats
from lsframework.experiments.report import published
from lsframework.experiments.report.document import Section, Table, best_if, limit_text, named
from lsframework.experiments.report.results import Limit, Results


def better_and_worse(
    results: Results, rival: str, limit: Limit, library: str | None = None
) -> tuple[int, int]:
    """On how many instances the baseline beats the rival, and the rival the baseline."""
    pairs = [
        (results.median(instance, results.baseline, limit), results.median(instance, rival, limit))
        for instance in results.ran_on(limit, results.baseline, rival)
        if library in (None, results.instances[instance].library)
    ]
    return sum(beats(a, b) for a, b in pairs), sum(beats(b, a) for a, b in pairs)


def section(results: Results) -> Section:
    text = (
        f"#better counts the instances on which {results.baseline} ends with a better solution "
        "than the variant, and #loss those on which it ends with a worse one."
    )
    section = Section("Ablation", text)
    section.items.extend(_table(results, limit) for limit in results.limits if results.rivals)
    variants = [name for name in results.rivals if name in published.ABLATION]
    if variants and published.has_only_its_instances(results):
        rows = [
            [library, size, *(c for v in variants for c in _cells(*published.ABLATION[v][library]))]
            for library, size in (("QPLIB", "137"), ("MINLPLib", "84"), ("Total", "221"))
        ]
        caption = f"For comparison, the LS-IQCQP paper's at 300 s. {published.scope(results)}"
        section.items.append(_layout("ablation_published", caption, variants, rows))
    return section


def _table(results: Results, limit: Limit) -> Table:
    ran = results.ran_on(limit, results.baseline)
    libraries = [results.instances[instance].library for instance in ran]
    rivals = [name for name in results.active(limit) if name != results.baseline]
    rows = []
    for library in [*dict.fromkeys(libraries), None]:
        row = [library or "Total", str(libraries.count(library) if library else len(ran))]
        for rival in rivals:
            row += _cells(*better_and_worse(results, rival, limit, library))
        rows.append(row)
    caption = (
        f"{results.baseline} against each variant at {limit_text(limit)}.{results.median_note}"
    )
    return _layout(named("ablation", limit), caption, rivals, rows)


def _cells(better: int, worse: int) -> list[str]:
    return [best_if(better > worse, str(better)), best_if(worse > better, str(worse))]


def _layout(name: str, caption: str, variants: list[str], rows: list[list[str]]) -> Table:
    columns = ["Benchmark", "#inst", *["#better", "#loss"] * len(variants)]
    return Table(name, caption, columns, rows, 2, variants, has_total=True)
