"""`plot=FILE`: the objective over time, and which plugins' moves made the progress."""

from __future__ import annotations

import io
import math
import os
import warnings
from collections import Counter
from typing import Any

import numpy as np

from lsframework.errors import ConfigError
from lsframework.formats.files import write_atomically
from lsframework.model.problem import Problem
from lsframework.running.run import Observer, Run

_FORMATS = ("png", "pdf", "svg")
_MARKERS = "os^Dv<>P"
_WIDEST_LINEAR_RATIO = 20
_MOST_TICKS = 7
_SQUEEZE = 6
_FEWEST_BAR_SLOTS = 6


class PlotFile(Observer):
    """Refuses at once what it could not draw after the search."""

    def __init__(self, path: str, problem: Problem) -> None:
        self._path = path
        self._problem = problem
        self._format = os.path.splitext(path)[1][1:].lower()
        self.failure: Exception | None = None
        if self._format not in _FORMATS:
            raise ConfigError(f"plot={path}: the name must end in .{', .'.join(_FORMATS)}.")
        try:
            import matplotlib.figure  # noqa: F401
        except ImportError:
            raise ConfigError("plot= needs Matplotlib: pip install matplotlib") from None

    def finished(self, run: Run) -> None:
        import matplotlib

        picture = io.BytesIO()
        # Names are text, even with a $ or a letter that the font lacks.
        style = matplotlib.rc_context({"text.parse_math": False, "text.usetex": False})
        with style, warnings.catch_warnings(action="ignore"):
            draw(run, self._problem).savefig(picture, format=self._format, dpi=150)
        try:
            write_atomically(self._path, picture.getvalue())
        except ConfigError as error:
            self.failure = error


def draw(run: Run, problem: Problem) -> Any:
    from matplotlib.figure import Figure

    counts: Counter[str] = Counter()
    for search in run.all_searches:
        for number, (name, plugin) in enumerate(search.plugins):
            improved = search.controls.move_counts(number)["improved_best"]
            if improved or plugin.group == "operators":
                counts[name] += improved
    styles = {
        name: {"color": f"C{index % 10}", "marker": _MARKERS[index % len(_MARKERS)]}
        for index, name in enumerate(counts)
    }
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    curve, bars = figure.subplots(1, 2, width_ratios=(5, 2))
    best = run.incumbent.best
    outcome = f"best objective {best.objective:.12g}" if best else "no solution found"
    figure.suptitle(f"{problem.name}: {outcome}")
    _draw_objective(curve, run, styles)
    label = f"best objective ({'lower' if problem.sense == 'min' else 'higher'} is better)"
    is_stretched = curve.get_yscale() != "linear"
    curve.set_ylabel(label + "\nlog scale from the best" * is_stretched)

    colors = [style["color"] for style in styles.values()]
    bars.bar_label(bars.barh(list(counts), list(counts.values()), color=colors), padding=3)
    bars.set(xlabel="moves that reached a new best", xticks=[])
    bars.set_xlim(0, 1.25 * max([1, *counts.values()]))
    bars.set_ylim(max(len(counts), _FEWEST_BAR_SLOTS) - 0.5, -0.5)
    bars.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def _draw_objective(axes: Any, run: Run, styles: dict[str, dict[str, str]]) -> None:
    axes.set_xlabel("seconds")
    axes.spines[["top", "right"]].set_visible(False)
    history, target = run.incumbent.history, run.config.settings.target
    levels = {"target": target, "bound": None if run.claim else run.bound}
    lines = {name: level for name, level in levels.items() if level is not None}
    targets = list(lines.values())
    if not history:
        axes.set(xticks=[], yticks=targets)
        if _draw_lines(axes, lines):
            axes.legend(frameon=False)
        return
    # Most of the progress comes early, and a logarithmic axis has no zero.
    earliest = min((found.seconds for found in history if found.seconds > 0), default=1e-5) / 2
    seconds = [max(found.seconds, earliest) for found in history]
    objectives = [found.objective for found in history]
    end = max(run.seconds, seconds[-1])
    axes.step([*seconds, end], [*objectives, objectives[-1]], where="post", color="0.6", zorder=1)
    for name, style in {"(start)": {"color": "0.3", "marker": "x"}, **styles}.items():
        own = [at for at, found in enumerate(history) if (found.operator or "(start)") == name]
        if own:
            points = [seconds[at] for at in own], [objectives[at] for at in own]
            axes.scatter(*points, s=18, label=name, **style)
    _draw_lines(axes, lines)
    _stretch_near_the_best(axes, objectives, targets)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)


def _draw_lines(axes: Any, lines: dict[str, float]) -> list[Any]:
    style, dashes = {"color": "0.15", "linewidth": 1}, {"target": "--", "bound": ":"}
    return [
        axes.axhline(level, label=f"{name} {level:.12g}", linestyle=dashes[name], **style)
        for name, level in lines.items()
    ]


def _stretch_near_the_best(axes: Any, objectives: list[float], targets: list[float]) -> None:
    """On a linear axis, a poor first solution or a far target would flatten all the rest."""
    best, shown = objectives[-1], np.array([*objectives, *targets])
    sizes = np.abs(shown[shown != best] - best)
    if objectives[0] == best or sizes.max() < _WIDEST_LINEAR_RATIO * sizes.min():
        return
    powers = np.arange(math.floor(np.log10(sizes.min())), math.floor(np.log10(sizes.max())) + 1)
    unit = math.copysign(10.0 ** powers[0], objectives[0] - best)
    side = math.copysign(1, unit)

    # Beyond the best are at most the target and the bound, which need little room.
    def place(objective: Any) -> Any:
        height = np.arcsinh((objective - best) / unit)
        return side * np.where(height < 0, height / _SQUEEZE, height)

    def objective_at(height: Any) -> Any:
        return best + unit * np.sinh(side * height * np.where(side * height < 0, _SQUEEZE, 1))

    axes.set_yscale("function", functions=(place, objective_at))
    stride = math.ceil(len(powers) / _MOST_TICKS)
    axes.set_yticks([best, *(best + side * 10.0 ** powers[stride - 1 :: stride])])
    axes.yaxis.set_major_formatter("{x:.12g}")
    low, high = place(shown.min()), place(shown.max())
    margin = 0.05 * (high - low)
    axes.set_ylim(objective_at(low - margin), objective_at(high + margin))
