"""The gap against time, effort or steps, with the spread over the seeds."""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any

import numpy as np

from lsframework.experiments.measures import gap
from lsframework.experiments.report.budget import Budget
from lsframework.experiments.report.document import (
    NOTHING,
    Figure,
    Section,
    Table,
    named,
    percent,
)
from lsframework.experiments.report.drawing import MARKERS, line_style, log_axis, percent_axis
from lsframework.experiments.report.markup import one_line
from lsframework.experiments.report.quality import quality_of
from lsframework.experiments.report.results import Limit, Results, Run

_EARLIEST_SECONDS = 1e-3
_N_TIMES = 200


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
            budget = results.budgets[limit]
            caption = f"Gap against {budget.noun}, in runs up to {budget}."
            figure = Figure(named("anytime", limit), caption, draw)
            section.items.extend([figure, _table(results, names, limit)])
    return section


def seed_curves(results: Results, contender: str, limit: Limit, times: np.ndarray) -> np.ndarray:
    """A row for each seed: its mean gap over the instances. The last time is the runs' end."""
    seeds, curves = results.plan.definition.seeds, []
    for instance in _measured(results, contender, limit):
        runs = results.counted(instance, contender, limit)
        own = {run.seed: gaps_at(results, run, times) for run in runs}
        # Leaving the instance out of a seed that lacks it would pass for spread.
        mean: np.ndarray = np.mean(list(own.values()), axis=0)
        curves.append([own.get(seed, mean) for seed in seeds])
    return np.mean(curves, axis=0)


def gaps_at(results: Results, run: Run, times: np.ndarray) -> np.ndarray:
    history, reference = results.history(run), results.reference(run.instance)
    n_found = np.searchsorted([seconds for seconds, _ in history], times, side="right")
    # A solution may be stamped a moment after the limit.
    n_found[-1] = len(history)
    gaps = {n: gap(history[n - 1][1], reference) if n else 1.0 for n in set(n_found.tolist())}
    return np.array([gaps[n] for n in n_found.tolist()])


def _measured(results: Results, contender: str, limit: Limit) -> list[str]:
    return [name for name in results.ran_on(limit, contender) if results.reference(name) < math.inf]


def curve_times(budget: Budget) -> np.ndarray:
    end = budget.size or _EARLIEST_SECONDS
    return np.geomspace(min(budget.least(_EARLIEST_SECONDS), end / 100), end, _N_TIMES)


def time_axis(axes: Any, budget: Budget) -> None:
    start, *_, end = curve_times(budget)
    log_axis(axes, "x", start, has_zero=False)
    axes.set(xlim=(start, 1.25 * end), xlabel=budget.unit.capitalize())


def _table(results: Results, names: list[str], limit: Limit) -> Table:
    budget = results.budgets[limit]
    end = curve_times(budget)[-1]
    last_power = math.ceil(math.log10(end))
    powers = (10.0**power for power in range(last_power - 3, last_power))
    times = np.array([*(each for each in powers if each >= budget.least(0)), end])
    rows = []
    for name in names:
        cells = [*[NOTHING] * (len(times) - 1), percent(quality_of(results, name, limit).gap)]
        if results.kinds[name] != "merged":
            cells = list(map(percent, seed_curves(results, name, limit, times).mean(axis=0)))
        rows.append([name, str(len(_measured(results, name, limit))), *cells])
    columns = ["Solver", "Instances", *(budget.text(float(f"{time:.3g}")) for time in times)]
    caption = f"Mean gap over {budget.noun}, in runs up to {budget}."
    return Table(named("anytime", limit), caption, columns, rows)


def _draw(results: Results, names: list[str], limit: Limit, figure: Any) -> None:
    figure.set_size_inches(9, max(3.8, 0.6 + 0.21 * len(names)))
    axes, budget = figure.subplots(), results.budgets[limit]
    times, markers = curve_times(budget), itertools.cycle(MARKERS)
    handles, labels, gaps = [], [], []
    for name in names:
        if results.kinds[name] == "merged":
            mean = np.array([100 * (quality_of(results, name, limit).gap or 0)])
            style = {"color": "#333333", "markerfacecolor": "none", "clip_on": False}
            handles += axes.plot(times[-1], mean, next(markers), **style)
        else:
            curves = 100 * seed_curves(results, name, limit, times)
            mean, style = curves.mean(axis=0), line_style(results.names.index(name))
            handles += axes.step(times, mean, where="post", clip_on=False, zorder=3, **style)
            band = curves.min(axis=0), curves.max(axis=0)
            axes.fill_between(times, *band, step="post", color=style["color"], alpha=0.15, lw=0)
        n_instances = len(_measured(results, name, limit))
        labels.append(f"{one_line(name)}: {percent(mean[-1] / 100)} on {n_instances}")
        gaps += mean.tolist()
    percent_axis(axes, "y", [100, *gaps])
    time_axis(axes, budget)
    axes.set_ylabel("Mean gap")
    figure.legend(handles, labels, loc="outside right upper", title="Final gap, and instances")
