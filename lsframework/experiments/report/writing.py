"""Writes a report's files into `out`."""

from __future__ import annotations

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Iterable

from lsframework.errors import ConfigError
from lsframework.experiments.report import (
    ablation,
    accounts,
    anytime,
    details,
    differences,
    families,
    peers,
    plugins,
    profile,
    quality,
    records,
    sensitivity,
    significance,
    speed,
    stability,
    times,
    tuning,
    wins,
)
from lsframework.experiments.report.changes import flagged
from lsframework.experiments.report.document import Figure, Section, Table
from lsframework.experiments.report.drawing import render
from lsframework.experiments.report.markup import to_latex, to_markdown
from lsframework.experiments.report.page import NO_FIGURES, page
from lsframework.experiments.report.results import Results
from lsframework.experiments.report.spreadsheet import results_csv
from lsframework.experiments.store import Store

SECTIONS: dict[str, list[Callable[[Results], Section | None]]] = {
    "quality": [quality.section],
    "anytime": [anytime.section],
    "peers": [peers.section],
    "ablation": [ablation.section],
    "wins": [wins.section],
    "stability": [stability.section],
    "sensitivity": [sensitivity.section],
    "significance": [significance.section, differences.section],
    "profile": [profile.section],
    "times": [times.section],
    "records": [records.section],
}
_MANIFEST = ".report_files"


def write_report(results: Results, store: Store) -> None:
    _write(store, "results.csv", results_csv(results))
    results = flagged(results, store)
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
        _write(store, name, content)
    _write(store, "report.html", page(results, sections, pictures))


def _write(store: Store, name: str, content: str | bytes) -> None:
    """On Windows, a file that is open in Excel or a PDF viewer cannot be replaced."""
    path = store.folder / name
    spare = path.with_suffix(f".new{path.suffix}")
    try:
        store.write(path, content)
    except ConfigError:
        if not path.is_file():
            raise
        store.write(spare, content)
        warnings.warn(
            f"{path} is out of date: it cannot be replaced, perhaps as it is open in another "
            f"program. The new one is {spare.name}.",
            stacklevel=1,
        )
    else:
        with contextlib.suppress(OSError):
            spare.unlink()


def _sections(results: Results) -> list[Section]:
    sections = [
        tuning.section(results),
        *(make(results) for name in results.plan.definition.reports for make in SECTIONS[name]),
        accounts.section(results),
        quality.published_section(results),
        families.section(results),
        details.instances_section(results),
        speed.section(results),
        plugins.section(results),
        details.left_out_section(results),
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
    listed, stale = list(current), set()
    with contextlib.suppress(OSError, ValueError):
        stale = set(manifest.read_text("utf-8").splitlines()).difference(listed)
    for path in [*store.folder.glob("tables/*"), *store.folder.glob("figures/*")]:
        if (name := f"{path.parent.name}/{path.name}") in stale:
            try:
                path.unlink()
            except OSError:
                listed.append(name)
                warnings.warn(f"{path} is out of date, and cannot be removed.", stacklevel=1)
    store.write(manifest, "\n".join(listed))
