"""The plugins' shares of time and gain as stacked bars: of whole runs, and of their phases."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from lsframework.experiments.report.changes import changed_plugins
from lsframework.experiments.report.document import Figure, named
from lsframework.experiments.report.drawing import AREA_COLORS, label, legend
from lsframework.experiments.report.results import Limit, Results
from lsframework.experiments.report.shares import (
    LOOP,
    PHASE_STARTS,
    PHASES,
    Ledger,
    Shares,
    mean_shares,
)

_TITLES = {"seconds": "Time", "effort": "Effort", "gain": "Gain"}
_OTHERS = "other plugins"
_GREYS = {_OTHERS: "#9aa3ad", LOOP: "#dde1e6"}
# A plugin with a smaller share of every bar gets no colour, and a smaller part no number.
_LEAST_COLORED, _LEAST_NUMBERED = 0.02, 0.12
_MOST_CONFIGS_BY_PHASE = 4
_Bars = list[Shares]


def figures(results: Results, ledgers: dict[str, Ledger], limit: Limit) -> list[Figure]:
    keys = ("seconds", "gain") if limit else ("seconds", "effort", "gain")
    whole = {_TITLES[key]: [each.whole(key) for each in ledgers.values()] for key in keys}
    whole["Late gain"] = [each.late_gain() for each in ledgers.values()]
    changed = {plugin for name in ledgers for plugin in changed_plugins(results, name)}
    colors = _colors(list(whole.values()), changed)
    names = sorted(ledgers, key=lambda name: name != results.baseline)[:_MOST_CONFIGS_BY_PHASE]
    which = f", for the first {len(names)} configs" * (len(names) < len(ledgers))
    drawn = [
        Figure(
            named("accounts", limit),
            f"Each plugin's share in percent, at {results.budgets[limit]}.",
            functools.partial(_draw_whole, list(ledgers), whole, colors),
        ),
        Figure(
            named("phases", limit),
            f"The same in each phase of the run{which}, from its start at the top. Beside each "
            "bar of gain is the number of runs that improved in that phase.",
            functools.partial(_draw_phases, {name: ledgers[name] for name in names}, colors),
        ),
    ]
    has_phases = any(len(run.timeline) > 1 for name in names for run in ledgers[name].outcomes)
    return drawn if has_phases else drawn[:1]


def _colors(panels: list[_Bars], changed: set[str]) -> dict[str, str]:
    """For the plugins with the largest shares, and first for those that the study is about."""
    largest: Shares = {}
    for name, share in (entry for bars in panels for bar in bars for entry in bar.items()):
        largest[name] = max(share, largest.get(name, 0))
    names = [name for name in largest if name != LOOP and largest[name] >= _LEAST_COLORED]
    chosen = sorted(names, key=lambda name: (name not in changed, -largest[name]))
    in_order = [name for name in names if name in chosen[: len(AREA_COLORS)]]
    return dict(zip(in_order, AREA_COLORS)) | _GREYS


def _draw_whole(
    names: list[str], panels: dict[str, _Bars], colors: dict[str, str], figure: Any
) -> None:
    figure.set_size_inches(10, 1.2 + 0.36 * len(names))
    handles: dict[str, Any] = {}
    for axes, (title, bars) in zip(figure.subplots(1, len(panels), sharey=True), panels.items()):
        handles |= _stack(axes, bars, map(label, names), colors)
        axes.set_title(title)
    legend(figure, {name: handles[name] for name in colors if name in handles})


def _draw_phases(ledgers: dict[str, Ledger], colors: dict[str, str], figure: Any) -> None:
    figure.set_size_inches(10, 0.8 + 1.45 * len(ledgers))
    ends = [f"to {Fraction(share)}" for share in PHASE_STARTS] + ["to the end"]
    rows = figure.subplots(len(ledgers), 2, sharey=True, squeeze=False)
    handles: dict[str, Any] = {}
    for (cost_axes, gain_axes), (name, ledger) in zip(rows, ledgers.items()):
        for axes, key in ((cost_axes, ledger.cost), (gain_axes, "gain")):
            phases = [ledger.in_phases(key, [phase]) for phase in PHASES]
            empty = (
                "none, or counted with an earlier phase"
                if key == "gain"
                else "counted with an earlier phase"
            )
            handles |= _stack(axes, [mean_shares(runs) for runs in phases], ends, colors, empty)
            axes.set_title(f"{_TITLES[key]}: {label(name, width=60)}", loc="left")
        for place, runs in enumerate(phases):
            gain_axes.text(1.01, place, sum(map(bool, runs)), va="center")
    legend(figure, {name: handles[name] for name in colors if name in handles})


def _stack(
    axes: Any, bars: _Bars, ticks: Iterable[str], colors: dict[str, str], empty: str = "none"
) -> dict[str, Any]:
    """A horizontal bar for each of the shares. It returns a handle for each colour that it used."""
    left, handles = np.zeros(len(bars)), {}
    others = [sum(share for name, share in bar.items() if name not in colors) for bar in bars]
    for name, ink in colors.items():
        widths = np.array(others if name == _OTHERS else [bar.get(name, 0) for bar in bars])
        if len(places := np.flatnonzero(widths)):
            handles[name] = axes.barh(places, widths[places], 0.8, left[places], color=ink)
        for place in np.flatnonzero(widths >= _LEAST_NUMBERED):
            middle, text = left[place] + widths[place] / 2, f"{100 * widths[place]:.0f}"
            axes.text(middle, place, text, ha="center", va="center", fontsize=8)
        left = left + widths
    for place in np.flatnonzero(left == 0):
        axes.text(0.5, place, empty, ha="center", va="center", color=_GREYS[_OTHERS])
    axes.set_yticks(range(len(bars)), list(ticks))
    axes.set(xlim=(0, 1), ylim=(len(bars) - 0.5, -0.5), xticks=[])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return handles
