"""What a report is made of, before it takes the form of HTML, Markdown or LaTeX."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

NOTHING = "–"


class Best(str):
    """A cell that is set in bold."""


class Faint(str):
    """A cell that holds no result."""


@dataclass(frozen=True)
class Table:
    """All text is plain: each format escapes it."""

    #: The stem of its files.
    name: str
    caption: str
    columns: list[str]
    rows: list[list[str]]
    #: The first columns hold text, and the others numbers.
    n_labels: int = 1
    #: Headings that share the columns after the labels evenly.
    groups: Sequence[str] = ()
    has_total: bool = False
    is_folded: bool = False
    #: False for one that is only written to its files.
    is_on_page: bool = True

    @property
    def group_width(self) -> int:
        return (len(self.columns) - self.n_labels) // len(self.groups)


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    #: Draws on a matplotlib figure, and sets its size.
    draw: Callable[[Any], None]


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    items: list[Table | Figure] = field(default_factory=list)


def number(value: float | None) -> str:
    return NOTHING if value is None or math.isinf(value) else f"{value:.10g}"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return f"{100 * share:.2f}%" if share >= 1e-4 or share == 0 else f"{100 * share:.1g}%"


def amount(count: float) -> str:
    """A count, or its mean over the seeds."""
    return f"{count:.1f}".removesuffix(".0")


def rounded(number: Any) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def best_if(condition: bool, text: str) -> str:
    return Best(text) if condition else text


def named(stem: str, limit: float | None) -> str:
    return stem if limit is None else f"{stem}_{limit:g}s"
