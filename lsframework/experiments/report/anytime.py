"""The gap against time, with the spread over the seeds."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np

from lsframework.experiments.measures import gap
from lsframework.experiments.report.document import (
    NOTHING,
    Figure,
    Section,
    Table,
    limit_text,
    named,
    percent,
)
from lsframework.experiments.report.drawing import line_style, plain_ticks
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.quality import quality_of
from lsframework.experiments.report.results import Limit, Results, Run

_EARLIEST_SECONDS = 1e-3
_N_TIMES = 200
_SMALLEST_GAP_PERCENT = 1e-3
_LINEAR_FROM_PERCENT = 5
_MARKERS = "os^Dv<>P"


def section(results: Results) -> Section:
    text = (
        "The gap of the best solution so far, as a mean over the instances and seeds. It is 100% "
        "until the first solution. Lower is better."
    )
    if len(results.plan.definition.seeds) > 1:
        text += " A band spans the seeds, from the best one's mean to the worst one's."
    if "merged" in results.kinds.values():
        text += " Results from elsewhere have only their final gap, which is drawn as a point."
    section = Section("Anytime", text)
    for limit in results.limits:
        names = [name for name in results.active(limit) if _measured(results, name, limit)]
        if names:
            draw = functools.partial(_draw, results, names, limit)
            caption = f"Gap against time, in runs up to {limit_text(limit)}."
            figure = Figure(named("anytime", limit), caption, draw)
            section.items.extend([figure, _table(results, names, limit)])
    return section


def seed_curves(results: Results, contender: str, limit: Limit, times: np.ndarray) -> np.ndarray:
    """A row for each seed: its mean gap over the instances. The last time is the runs' end."""
    seeds, curves = results.plan.definition.seeds, []
    for instance in _measured(results, contender, limit):
        runs = results.counted(instance, contender, limit)
        own = {run.seed: _gaps(results, run, times) for run in runs}
        # Leaving the instance out of a seed that lacks it would pass for spread.
        mean: np.ndarray = np.mean(list(own.values()), axis=0)
        curves.append([own.get(seed, mean) for seed in seeds])
    return np.mean(curves, axis=0)


def _gaps(results: Results, run: Run, times: np.ndarray) -> np.ndarray:
    history, reference = results.history(run), results.reference(run.instance)
    n_found = np.searchsorted([seconds for seconds, _ in history], times, side="right")
    # A solution may be stamped a moment after the limit.
    n_found[-1] = len(history)
    gaps = {n: gap(history[n - 1][1], reference) if n else 1.0 for n in set(n_found.tolist())}
    return np.array([gaps[n] for n in n_found.tolist()])


def _measured(results: Results, contender: str, limit: Limit) -> list[str]:
    return [name for name in results.ran_on(limit, contender) if results.reference(name) < math.inf]


def _span(results: Results, limit: Limit) -> tuple[float, float]:
    end = limit or max(run.outcome.seconds or 0 for run in results.runs if not run.time_limit)
    end = end or _EARLIEST_SECONDS
    return min(_EARLIEST_SECONDS, end / 100), end


def _table(results: Results, names: list[str], limit: Limit) -> Table:
    _, end = _span(results, limit)
    last_power = math.ceil(math.log10(end))
    times = np.array([*(10.0**power for power in range(last_power - 3, last_power)), end])
    rows = []
    for name in names:
        cells = [*[NOTHING] * 3, percent(quality_of(results, name, limit).gap)]
        if results.kinds[name] != "merged":
            cells = list(map(percent, seed_curves(results, name, limit, times).mean(axis=0)))
        rows.append([name, str(len(_measured(results, name, limit))), *cells])
    columns = ["Solver", "Instances", *(f"{seconds:.3g} s" for seconds in times)]
    caption = f"Mean gap over time, in runs up to {limit_text(limit)}."
    return Table(named("anytime", limit), caption, columns, rows)


def _draw(results: Results, names: list[str], limit: Limit, figure: Any) -> None:
    figure.set_size_inches(9, max(3.8, 0.6 + 0.21 * len(names)))
    axes, (start, end) = figure.subplots(), _span(results, limit)
    times, markers = np.geomspace(start, end, _N_TIMES), itertools.cycle(_MARKERS)
    handles, labels, gaps = [], [], []
    for name in names:
        if results.kinds[name] == "merged":
            mean = np.array([100 * (quality_of(results, name, limit).gap or 0)])
            style = {"color": "#333333", "markerfacecolor": "none", "clip_on": False}
            handles += axes.plot(end, mean, next(markers), **style)
        else:
            curves = 100 * seed_curves(results, name, limit, times)
            mean, style = curves.mean(axis=0), line_style(results.names.index(name))
            handles += axes.step(times, mean, where="post", clip_on=False, zorder=3, **style)
            band = curves.min(axis=0), curves.max(axis=0)
            axes.fill_between(times, *band, step="post", color=style["color"], alpha=0.15, lw=0)
        n_instances = len(_measured(results, name, limit))
        labels.append(f"{one_line(name)}: {percent(mean[-1] / 100)} on {n_instances}")
        gaps += mean[mean > 0].tolist()
    if (smallest := max(_SMALLEST_GAP_PERCENT, min(gaps, default=100))) < _LINEAR_FROM_PERCENT:
        # Logarithmic down to the smallest gap, and linear from there to zero.
        axes.set_yscale("symlog", linthresh=10.0 ** math.floor(math.log10(smallest)), linscale=0.4)
    axes.set(xscale="log", xlim=(start, 1.25 * end), ylim=(0, 103))
    axes.set(xlabel="Seconds", ylabel="Mean gap")
    axes.grid(True)
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis, "%")
    figure.legend(handles, labels, loc="outside right upper", title="Final gap, and instances")
