"""The paper's Table 3: how often the baseline is better or worse than each variant."""

from __future__ import annotations

from collections import Counter

from lsframework.experiments.measures import beats
from lsframework.experiments.report import published
from lsframework.experiments.report.changes import FLAG
from lsframework.experiments.report.document import Section, Table, best_if, named, plural
from lsframework.experiments.report.results import Limit, Results

_TOTAL = "Total"
#: The baseline's wins and the variant's, by variant and benchmark.
_Counts = dict[str, dict[str, tuple[int, int]]]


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
        f"The instances on which {results.baseline} ends with the better solution, and those on "
        "which the variant does. The others are ties."
    )
    section = Section("Ablation", text)
    for limit in results.limits if results.rivals else ():
        section.items.extend(_measured(results, limit))
    variants = [name for name in results.rivals if name.removesuffix(FLAG) in published.ABLATION]
    if variants and published.has_only_its_instances(results):
        plain = [name.removesuffix(FLAG) for name in variants]
        counts = {name: published.ABLATION[name] for name in plain}
        caption = f"For comparison, the LS-IQCQP paper's at 300 s. {published.scope(results)}"
        sizes = {"QPLIB": 137, "MINLPLib": 84, _TOTAL: 221}
        section.items.extend(_tables("_published", caption, "LS-IQCQP", sizes, counts))
    return section


def _measured(results: Results, limit: Limit) -> list[Table]:
    ran = results.ran_on(limit, results.baseline)
    sizes = Counter(results.instances[instance].library for instance in ran)
    counts = {
        rival: {library: better_and_worse(results, rival, limit, library) for library in sizes}
        | {_TOTAL: better_and_worse(results, rival, limit)}
        for rival in results.active(limit)
        if rival != results.baseline
    }
    caption = f"{results.baseline} against each variant at {results.budgets[limit]}."
    caption += results.median_note
    sizes[_TOTAL] = len(ran)
    return _tables(named("", limit), caption, results.baseline, sizes, counts)


def _tables(
    suffix: str, caption: str, baseline: str, sizes: dict[str, int], counts: _Counts
) -> list[Table]:
    """One whose heads say who won, and the paper's layout, whose files programs read."""
    shown = list(sizes) if len(sizes) > 2 else [_TOTAL]
    winners = Table(
        f"ablation_winners{suffix}",
        caption,
        ["Variant", *[f"{baseline} wins", "Variant wins"] * len(shown)],
        [[name, *(c for each in shown for c in _cells(*counts[name][each]))] for name in counts],
        groups=[f"{each}, {plural(sizes[each], 'instance')}" for each in shown],
    )
    flags = "".join(f" Note: {name}." for name in counts if name.endswith(FLAG))
    as_in_the_paper = Table(
        f"ablation{suffix}",
        f"{caption} #better counts the wins of {baseline}, and #loss the variant's.{flags}",
        ["Benchmark", "#inst", *["#better", "#loss"] * len(counts)],
        [
            [library, str(size), *(c for own in counts.values() for c in _cells(*own[library]))]
            for library, size in sizes.items()
        ],
        n_labels=2,
        groups=[name.removesuffix(FLAG) for name in counts],
        has_total=True,
        is_on_page=False,
    )
    return [as_in_the_paper, winners]


def _cells(better: int, worse: int) -> list[str]:
    return [best_if(better > worse, str(better)), best_if(worse > better, str(worse))]
