"""Writes a report's files into `out`."""

from __future__ import annotations

import contextlib
import dataclasses
import warnings
from collections.abc import Iterable

from lsframework.experiments.report import (
    ablation,
    details,
    profile,
    quality,
    records,
    sensitivity,
    significance,
    stability,
    times,
    wins,
)
from lsframework.experiments.report.document import Figure, Section, Table
from lsframework.experiments.report.drawing import render
from lsframework.experiments.report.markup import to_latex, to_markdown
from lsframework.experiments.report.page import NO_FIGURES, page
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.spreadsheet import results_csv
from lsframework.experiments.store import Store

SECTIONS = {
    "quality": quality.section,
    "ablation": ablation.section,
    "wins": wins.section,
    "stability": stability.section,
    "sensitivity": sensitivity.section,
    "significance": significance.section,
    "profile": profile.section,
    "times": times.section,
    "records": records.section,
}
_MANIFEST = ".report_files"


def write_report(results: Results, store: Store) -> None:
    store.write(store.folder / "results.csv", results_csv(results))
    sections = _sections(results)
    items = [item for section in sections for item in section.items]
    files: dict[str, str | bytes] = {}
    for table in (item for item in items if isinstance(item, Table)):
        files[f"tables/{table.name}.md"] = to_markdown(table)
        files[f"tables/{table.name}.tex"] = to_latex(table)
    pictures = {}
    try:
        for figure in (item for item in items if isinstance(item, Figure)):
            rendered = render(figure)
            pictures[figure.name] = rendered.pop("svg")
            files |= {f"figures/{figure.name}.{suffix}": data for suffix, data in rendered.items()}
    except ImportError:
        warnings.warn(NO_FIGURES, stacklevel=1)
    _remove_earlier_files(store, files)
    for name, content in files.items():
        store.write(store.folder / name, content)
    store.write(store.folder / "report.html", page(results, sections, pictures))


def _sections(results: Results) -> list[Section]:
    sections = [
        *(SECTIONS[name](results) for name in results.plan.definition.reports),
        details.instances_section(results),
        details.faults_section(results),
        details.setup_section(results),
    ]
    return [_without_empty_tables(section) for section in sections if section]


def _without_empty_tables(section: Section) -> Section:
    items = [item for item in section.items if isinstance(item, Figure) or item.rows]
    return dataclasses.replace(section, items=items)


def _remove_earlier_files(store: Store, current: Iterable[str]) -> None:
    """A table of another experiment must not pass for this one's. Files of the user's stay."""
    manifest = store.folder / _MANIFEST
    with contextlib.suppress(OSError, ValueError):
        stale = set(manifest.read_text("utf-8").splitlines()).difference(current)
        for path in [*store.folder.glob("tables/*"), *store.folder.glob("figures/*")]:
            if f"{path.parent.name}/{path.name}" in stale:
                path.unlink()
    store.write(manifest, "\n".join(current))
