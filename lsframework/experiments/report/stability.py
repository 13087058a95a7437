"""How much the objective varies over the seeds."""

from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Sequence
from typing import Any

from lsframework.experiments.report import published
from lsframework.experiments.report.document import (
    Faint,
    Figure,
    Section,
    Table,
    named,
    number,
)
from lsframework.experiments.report.drawing import color
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.results import Limit, Results

_STABLE = 0.1
_BANDS = {"0": 1e-9, "to 0.001": 0.001, "to 0.01": 0.01, "to 0.1": _STABLE, "0.1 or more": math.inf}


def variation(values: Sequence[float]) -> float:
    """The sample standard deviation over |mean|. Infinite if a seed found no solution."""
    if math.inf in values:
        return math.inf
    deviation, mean = statistics.stdev(values), abs(statistics.fmean(values))
    return deviation / mean if mean else math.inf if deviation else 0.0


def section(results: Results) -> Section:
    if len(results.plan.definition.seeds) < 2:
        return Section("Stability", "Stability needs at least two seeds.")
    text = (
        "The coefficient of variation (CV) is the sample standard deviation of the objective over "
        "the seeds, divided by |mean|. An instance that only some seeds solved counts as unstable; "
        "one that none solved is left out."
    )
    if published.has_only_its_instances(results):
        text += f" The LS-IQCQP paper reports over 80% of its instances below {_STABLE}."
    section = Section("Stability", text)
    for limit in results.limits:
        samples = {name: s for name in results.names if (s := _samples(results, name, limit))}
        if not samples:
            continue
        spreads = {name: [*map(variation, each.values())] for name, each in samples.items()}
        at, name = f"at {results.budgets[limit]}.", named("stability", limit)
        columns = ["Solver", "Instances", f"CV below {_STABLE}", "Share", "Median CV"]
        summary = [[name, *_summary(each)] for name, each in spreads.items()]
        draw = functools.partial(_draw, results, spreads)
        section.items.append(Table(name, f"Stability {at}", columns, summary))
        section.items.append(Figure(name, f"Instances by their CV {at}", draw))
        section.items.append(_by_instance(results, samples, limit))
    return section


def _samples(results: Results, contender: str, limit: Limit) -> dict[str, list[float]]:
    samples = {
        instance: [results.value(run) for run in results.counted(instance, contender, limit)]
        for instance in results.instances
    }
    return {name: each for name, each in samples.items() if len(each) > 1 and min(each) < math.inf}


def _summary(spreads: list[float]) -> list[str]:
    n_stable = sum(spread < _STABLE for spread in spreads)
    share, median = f"{n_stable / len(spreads):.0%}", _shown(statistics.median(spreads))
    return [str(len(spreads)), str(n_stable), share, median]


def _by_instance(
    results: Results, samples: dict[str, dict[str, list[float]]], limit: Limit
) -> Table:
    rows = []
    for contender, each in samples.items():
        for instance in sorted(each, key=lambda name: -variation(each[name])):
            found = [value for value in each[instance] if value < math.inf]
            objectives = (min(found), statistics.fmean(found), max(found))
            cells = [number(results.turned(instance, value)) for value in objectives]
            solved = f"{len(found)}/{len(each[instance])}"
            rows.append([instance, contender, solved, *cells, _shown(variation(each[instance]))])
    columns = ["Instance", "Solver", "Feasible", "Best", "Mean", "Worst", "CV"]
    caption = f"Each instance at {results.budgets[limit]}, the least stable first."
    return Table(named("stability_instances", limit), caption, columns, rows, 2, is_folded=True)


def _shown(spread: float) -> str:
    return Faint("unstable") if spread == math.inf else f"{round(spread, 12):.2g}"


def _draw(results: Results, spreads: dict[str, list[float]], figure: Any) -> None:
    figure.set_size_inches(7, 2.8)
    axes, width, bars = figure.subplots(), 0.8 / len(spreads), []
    edges = list(_BANDS.values())[:-1]
    for position, (name, each) in enumerate(spreads.items()):
        bands = [sum(spread >= edge for edge in edges) for spread in each]
        places = [band - 0.4 + (position + 0.5) * width for band in range(len(_BANDS))]
        counts = [bands.count(band) for band in range(len(_BANDS))]
        bars.append(axes.bar(places, counts, width, color=color(results.names.index(name))))
        axes.bar_label(bars[-1])
    axes.set_xticks(range(len(_BANDS)), list(_BANDS))
    axes.set(xlabel="Coefficient of variation", ylabel="Instances")
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.margins(y=0.1)
    figure.legend(bars, [one_line(name) for name in spreads], loc="outside right upper")
