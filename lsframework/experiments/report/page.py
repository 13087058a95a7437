"""report.html: one file, with no script and nothing to fetch."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from lsframework.experiments.report.details import notes_of, warnings_of
from lsframework.experiments.report.document import (
    Best,
    Faint,
    Figure,
    Section,
    Table,
    plural,
)
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.tuning import verdict

NO_FIGURES = (
    "The figures need matplotlib: install lsframework's extra 'plot' and rebuild the report."
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_WRAPPED_LENGTH = 32


def page(results: Results, sections: Sequence[Section], pictures: Mapping[str, bytes]) -> str:
    """`pictures` has each figure as SVG, by its name."""
    definition = results.plan.definition
    facts = [
        plural(len(results.instances), "instance"),
        plural(len(results.names), "solver"),
        plural(len(definition.seeds), "seed"),
        ", ".join(map(str, results.budgets.values())),
        plural(sum(bool(run.key) for run in results.runs), "run"),
    ]
    links = "".join(
        f'<a href="#part{number}">{escape(section.title)}</a>'
        for number, section in enumerate(sections)
    )
    alerts = "".join(f'<p class="alert">{escape(line)}</p>' for line in warnings_of(results))
    findings = "".join(f"<p><strong>{escape(line)}</strong></p>" for line in verdict(results))
    notes = "".join(f"<li>{escape(line)}</li>" for line in notes_of(results))
    parts = "\n".join(
        f'<section id="part{number}"><h2>{escape(section.title)}</h2>'
        + f"<p>{escape(section.text)}</p>\n"
        + "\n".join(_item(item, pictures) for item in section.items)
        + "</section>"
        for number, section in enumerate(sections)
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(definition.title)} · lsframework</title>
<style>{Path(__file__).with_name("page.css").read_text("utf-8")}</style></head>
<body><nav><b>lsframework</b>{links}</nav>
<main><header><h1>{escape(definition.title)}</h1>
<p class="facts">{escape(" · ".join(facts))}</p>
<pre>{escape(results.plan.command)}</pre>{alerts}{findings}<ul>{notes}</ul></header>
{parts}
</main></body></html>
"""


def _item(item: Table | Figure, pictures: Mapping[str, bytes]) -> str:
    caption = escape(item.caption)
    if isinstance(item, Table):
        if not item.is_on_page:
            return ""
        label = f"{caption} <code>tables/{item.name}</code>"
        table = f'<div class="scroll" tabindex="0">{_table(item)}</div>'
        if item.is_folded:
            return f"<details><summary>{label}</summary>{table}</details>"
        return f"<figure><figcaption>{label}</figcaption>{table}</figure>"
    if item.name not in pictures:
        return f'<p class="alert">{escape(NO_FIGURES)}</p>'
    source = "data:image/svg+xml;base64," + base64.b64encode(pictures[item.name]).decode()
    return (
        f"<figure><figcaption>{caption} <code>figures/{item.name}</code></figcaption>"
        f'<img alt="{caption}" src="{source}"></figure>'
    )


def _table(table: Table) -> str:
    def line(tag: str, cells: list[str], attributes: str = "") -> str:
        texts = [_cell(table, tag, index, cell) for index, cell in enumerate(cells)]
        return f"<tr{attributes}>{''.join(texts)}</tr>"

    head = line("th", table.columns)
    if table.groups:
        spans = "".join(
            f'<th colspan="{table.group_width}" class="group start">{escape(group)}</th>'
            for group in table.groups
        )
        head = f'<tr><td colspan="{table.n_labels}"></td>{spans}</tr>{head}'
    body = [line("td", row) for row in table.rows]
    if table.has_total:
        body[-1] = line("td", table.rows[-1], ' class="total"')
    return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


def _cell(table: Table, tag: str, index: int, cell: str) -> str:
    position = index - table.n_labels
    classes = {
        "text": position < 0,
        "long": position < 0 and len(cell) > _WRAPPED_LENGTH,
        "start": bool(table.groups) and position >= 0 and position % table.group_width == 0,
        "best": isinstance(cell, Best),
        "faint": isinstance(cell, Faint),
    }
    names = " ".join(name for name, applies in classes.items() if applies)
    attribute = f' class="{names}"' if names else ""
    return f"<{tag}{attribute}>{escape(cell)}</{tag}>"
