"""Turns a figure into files. Only this module imports matplotlib."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

from lsframework.experiments.report.budget import short
from lsframework.experiments.report.document import Figure
from lsframework.experiments.report.markup import one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
#: Paul Tol's light colours and two more, on all of which black text can be read.
AREA_COLORS = (
    *("#77aadd", "#ee8866", "#44bb99", "#eedd88", "#ffaabb"),
    *("#99ddff", "#aaaa00", "#b99be0", "#bbe080", "#c9a27e"),
)
MARKERS = "os^Dv<>P"
#: The style of a diagonal or a zero line.
GUIDE: dict[str, Any] = {"color": "#999999", "linewidth": 0.8, "zorder": 1}
_PANELS_IN_A_ROW = 3
# An axis of percentages is logarithmic if they span this factor, but never below the least.
_WIDE_RANGE, _LEAST_PERCENT = 20, 1e-3
_DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "text.parse_math": False,  # A name with $ in it stays text.
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "lsframework",
}
# Without dates, the same runs give the same files.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "png": {}, "svg": {"Date": None}}


def render(figure: Figure) -> dict[str, bytes]:
    """The figure in each format. Raises ImportError without matplotlib."""
    import matplotlib.figure
    import matplotlib.layout_engine

    files = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        layout = matplotlib.layout_engine.ConstrainedLayoutEngine(hspace=0.06, wspace=0.04)
        canvas = matplotlib.figure.Figure(layout=layout)
        figure.draw(canvas)
        # Once for all formats: the layout takes longer than the drawing.
        layout.execute(canvas)
        canvas.set_layout_engine(None)
        for suffix, metadata in _METADATA.items():
            canvas.savefig(content := io.BytesIO(), format=suffix, dpi=150, metadata=metadata)
            files[suffix] = content.getvalue()
    return files


def color(index: int) -> str:
    return _COLORS[index % len(_COLORS)]


def line_style(index: int) -> dict[str, Any]:
    return {"color": color(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.7}


def plain_ticks(axis: Any, unit: str = "") -> None:
    """Numbers for a logarithmic axis, whose own labels need the math text that is turned off."""
    axis.set_major_formatter(lambda value, _: f"{short(value)}{unit}")
    axis.set_minor_formatter(lambda *_: "")


def log_axis(axes: Any, which: str, least: float, has_zero: bool, unit: str = "") -> None:
    """`which` is x or y. With a zero, it is linear from there to the power of ten below `least`."""
    set_scale, axis = getattr(axes, f"set_{which}scale"), getattr(axes, f"{which}axis")
    if has_zero:
        set_scale("symlog", linthresh=10.0 ** math.floor(math.log10(least)), linscale=0.9)
    else:
        set_scale("log")
    # Minor ticks take most of the time to draw.
    axis.set_ticks([], minor=True)
    plain_ticks(axis, unit)


def percent_axis(axes: Any, which: str, percents: Iterable[float], unit: str = "%") -> None:
    """One that holds zero and all the values, and on which the small ones can be told apart."""
    values = [0.0, *percents]
    sizes = [abs(value) for value in values if value] or [1.0]
    least, margin = max(_LEAST_PERCENT, min(sizes)), 1.05
    if max(sizes) > _WIDE_RANGE * least:
        log_axis(axes, which, least, has_zero=True, unit=unit)
        margin = 1.6
    plain_ticks(getattr(axes, f"{which}axis"), unit)
    low, high = margin * min(values), margin * max(values)
    if low < 0:
        # Points on the zero line need room.
        low, high = min(low, -least), max(high, least)
    getattr(axes, f"set_{which}lim")(low, high or 1)
    axes.grid(True)


def panels(figure: Any, count: int, width: float, height: float) -> list[Any]:
    """So many axes in rows, each of about this size in inches."""
    n_rows = math.ceil(count / _PANELS_IN_A_ROW)
    n_columns = math.ceil(count / n_rows)
    figure.set_size_inches(width * n_columns + 1.5 * (count == 1), height * n_rows + 0.3)
    return [figure.add_subplot(n_rows, n_columns, number + 1) for number in range(count)]


def legend(figure: Any, handles: dict[str, Any]) -> None:
    """Above the panels, in as many columns as fit."""
    labels = [label(name, width=60) for name in handles]
    inches = 0.6 + 0.07 * max(map(len, labels), default=0)
    n_columns = max(1, int(figure.get_figwidth() / inches))
    figure.legend(handles.values(), labels, loc="outside upper center", ncols=n_columns)


def label(name: str, width: int = 36) -> str:
    """A long name is wrapped, so that it leaves room for the plot."""
    return textwrap.fill(one_line(name), width)
