"""Turns a figure into files. Only this module imports matplotlib."""

from __future__ import annotations

import io
import warnings
from typing import Any

from lsframework.experiments.report.document import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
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

    files = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = matplotlib.figure.Figure(layout="constrained")
        figure.draw(canvas)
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
    axis.set_major_formatter(lambda value, _: f"{value:g}{unit}")
    axis.set_minor_formatter(lambda *_: "")
