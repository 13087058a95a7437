"""`plot=FILE`: the objective over time, and which plugins' moves made the progress."""

from __future__ import annotations

import io
import os
import warnings
from collections import Counter
from typing import Any

from lsframework.errors import ConfigError
from lsframework.files import write_atomically
from lsframework.problem import Problem
from lsframework.search.dispatch import IMPROVED_BEST
from lsframework.search.run import Observer, Run

_FORMATS = ("png", "pdf", "svg")
_MARKERS = "os^Dv<>P"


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
    for search in run.searches:
        for number, (name, _) in enumerate(search.plugins):
            improved = int(search.state._counts[number, IMPROVED_BEST])
            if improved or number < search.state.n_operators:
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
    curve.set_ylabel(
        f"best objective ({'lower' if problem.sense == 'min' else 'higher'} is better)"
    )

    colors = [style["color"] for style in styles.values()]
    bars.bar_label(bars.barh(list(counts), list(counts.values()), color=colors), padding=3)
    bars.set(xlabel="moves that reached a new best", xticks=[])
    bars.set_xlim(0, 1.25 * max([1, *counts.values()]))
    bars.invert_yaxis()
    bars.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def _draw_objective(axes: Any, run: Run, styles: dict[str, dict[str, str]]) -> None:
    axes.set_xlabel("seconds")
    axes.spines[["top", "right"]].set_visible(False)
    history = run.incumbent.history
    if not history:
        axes.set(xticks=[], yticks=[])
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
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
