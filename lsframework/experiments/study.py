"""A whole experiment, from its plan to its rows, for the command and for Python."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import shlex
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from lsframework.experiments.execution.launching import run_missing
from lsframework.experiments.inputs.definition import load_definition
from lsframework.experiments.inputs.python_keys import instance_files, listed_words, words_of
from lsframework.experiments.report.details import warnings_of
from lsframework.experiments.report.results import Results, Run
from lsframework.experiments.report.spreadsheet import result_rows
from lsframework.experiments.report.writing import write_report
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import Plan, make_plan
from lsframework.experiments.tuning.tuner import Tuner

_MOST_WARNINGS = 5


def run(overrides: Iterable[str] = (), **keys: Any) -> list[dict[str, Any]]:
    """Make the runs of an experiment, and return the rows of results.csv, which pandas takes.

    Args:
        overrides: as on the command line, such as `["experiment=ablation", "preset=best"]`.
        keys: the same keys as Python values, such as `max_effort=10**8`, `seeds=range(5)` or
            `configs={"default": {}, "mine": {"plugins": ["mine.py"]}}`, and `config_dir`.
            `instances` is a folder, a file, a `Problem`, a list of these, or a dict by name.
            With `out`, the runs are kept there and the report is written.
    """
    plan, store = planned(listed_words(overrides), keys)
    with conducted(plan, store) as plan:
        results = Results(plan, store)
        if plan.definition.out is not None:
            write_report(results, store)
    for text in warnings_of(results):
        warnings.warn(text, stacklevel=2)
    rows = result_rows(results)
    empty = dict.fromkeys(column for row in rows for column in row)
    return [empty | row for row in rows]


def planned(words: list[str], keys: dict[str, Any]) -> tuple[Plan, Store]:
    """The experiment of a call from Python. `keys` win over `words`."""
    keys, instances = keys.copy(), keys.get("instances")
    folders = [os.fspath(folder)] if (folder := keys.pop("config_dir", None)) else []
    if is_listed := not isinstance(instances, str | os.PathLike | None):
        keys["instances"] = None
    words = [*words, *words_of(keys)]
    definition = load_definition(words, folders)
    store = Store(definition.out or _temporary_folder().name)
    store.require_own_folder()
    files = instance_files(instances, store.folder) if is_listed else None
    command = f"From Python: {shlex.join(words)}"
    return make_plan(definition, folders, store.folder, command, files), store


@functools.cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Without `out`, runs are reused until this process ends."""
    return tempfile.TemporaryDirectory(prefix="lsframework-", ignore_cleanup_errors=True)


@contextlib.contextmanager
def conducted(plan: Plan, store: Store) -> Iterator[Plan]:
    """Makes the missing runs, and keeps the folder locked while the caller reports on them."""
    tuner = Tuner(plan, store) if plan.definition.trials else None
    with store.locked():
        try:
            plan = tuner.run() if tuner else plan
            store.save_plan(plan)
            run_missing(plan, store)
        except KeyboardInterrupt:
            print("Interrupted. The same command runs what is missing.", file=sys.stderr)
            raise
        yield plan
        for text in _warnings_of_runs(Results(plan, store).runs):
            warnings.warn(text, stacklevel=4)


def _warnings_of_runs(runs: list[Run]) -> Iterator[str]:
    """Each once, with the commonest first. Those that differ only in their figures count as one."""
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for each in runs:
        for text in each.outcome.warnings:
            kinds[re.sub(r"\b\d[\d.,]*", "", text)].append((text, each.contender))
    for found in sorted(kinds.values(), key=len, reverse=True)[:_MOST_WARNINGS]:
        names = dict.fromkeys(name for _, name in found)
        n_runs = sum(each.contender in names for each in runs)
        yield f"In {len(found):,} of {n_runs:,} runs of {', '.join(names)}: {found[0][0]}"
    if len(kinds) > _MOST_WARNINGS:
        yield f"The runs' files have {len(kinds) - _MOST_WARNINGS:,} other warnings."
