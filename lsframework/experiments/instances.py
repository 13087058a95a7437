"""The instances of an experiment: which files, and what is known about each."""

from __future__ import annotations

import csv
import dataclasses
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import lsframework
from lsframework import generators
from lsframework.errors import ConfigError, did_you_mean
from lsframework.experiments.definition import Definition, require_known
from lsframework.experiments.sources import file_digest

_PACKAGED_TABLE = Path(__file__).with_name("instance_table.csv")
_MODEL_FILE = re.compile(r"([^.].*)\.(lp|mps|qplib)(\.(gz|bz2|xz))?", re.IGNORECASE | re.DOTALL)
_GENERATED = {
    f"{generate.__name__}_{size}": (generate, size)
    for generate, sizes in (
        (generators.max_cut, (200, 1000)),
        (generators.assignment, (10, 20)),
        (generators.quadratic_knapsack, (100, 500)),
        (generators.integer_qcqp, (30, 200)),
    )
    for size in sizes
}


@dataclass(frozen=True)
class Instance:
    name: str
    library: str = "other"
    category: str | None = None
    sense: str | None = None
    n_variables: int | None = None
    n_rows: int | None = None
    best_known: float | None = None
    subset: str | None = None
    path: str = ""
    #: None if the file cannot be opened.
    sha256: str | None = None


def known_instances(user_table: str | None = None) -> dict[str, Instance]:
    """The packaged table. Each cell that the user's table fills replaces the packaged one."""
    known: dict[str, Instance] = {}
    for path in [_PACKAGED_TABLE, Path(user_table)] if user_table else [_PACKAGED_TABLE]:
        optional = ("library", "category", "sense", "n_variables", "n_rows", "best_known", "subset")
        for place, row in read_rows(path, ["instance"], optional):
            name = row.pop("instance")
            if row.get("sense", "min") not in ("min", "max"):
                raise ConfigError(f"{place}: sense must be min or max, not '{row['sense']}'.")
            facts: dict = dict(row)
            for column, kind in (("n_variables", int), ("n_rows", int), ("best_known", float)):
                if column in row:
                    facts[column] = kind(number_in(row, column, place))
            known[name] = dataclasses.replace(known.get(name, Instance(name)), **facts)
    return known


def read_rows(
    path: str | Path, required: Sequence[str], optional: Sequence[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row of a CSV file as its place and its filled cells. Comments may precede the header."""
    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig", newline="") as file:
            lines = file.readlines()
        start = next((n for n, line in enumerate(lines) if not line.startswith("#")), 0)
        reader = csv.DictReader(lines[start:], skipinitialspace=True)
        rows = [(f"{path}:{start + reader.line_num}", row) for row in reader]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise ConfigError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    columns, header = [*required, *optional], reader.fieldnames or []
    for column in required:
        if column not in header:
            raise ConfigError(f"{path} has no column '{column}'. Columns: {', '.join(columns)}.")
    for column in header:
        if column not in columns and (hint := did_you_mean(column, set(columns) - set(header))):
            raise ConfigError(f"{path} has an unknown column '{column}'.{hint}")
    for place, row in rows:
        cells = {column: cell for column in columns if (cell := (row.get(column) or "").strip())}
        if cells and required[0] not in cells:
            raise ConfigError(f"{place}: {required[0]} is empty.")
        if cells:
            yield place, cells


def number_in(row: dict[str, str], column: str, place: str) -> float:
    try:
        if math.isfinite(number := float(row.get(column, ""))):
            return number
    except ValueError:
        pass
    raise ConfigError(f"{place}: {column} must be a number, not '{row.get(column, '')}'.")


def choose(
    instances: Sequence[Instance], only: Sequence[str], subset: str | None
) -> list[Instance]:
    """Those in the subset that match any of the names or patterns in `only`."""

    def matches(instance: Instance, pattern: str) -> bool:
        return instance.name == pattern or fnmatchcase(instance.name, pattern)

    for pattern in only:
        if not any(matches(instance, pattern) for instance in instances):
            hint = did_you_mean(pattern, [instance.name for instance in instances])
            raise ConfigError(f"only: no instance matches '{pattern}'.{hint}")
    if subset is not None:
        require_known("subset", subset, sorted({each.subset for each in instances if each.subset}))
    chosen = [
        instance
        for instance in instances
        if subset in (None, instance.subset)
        and any(matches(instance, pattern) for pattern in only or ["*"])
    ]
    if not chosen:
        raise ConfigError(f"No instance of subset={subset} matches only={','.join(only)}.")
    return chosen


def instances_of(definition: Definition, out: Path) -> list[Instance]:
    """Without `instances=`, generated ones are written to `out`."""
    known = known_instances(definition.table)
    if definition.instances is None:
        files = {name: out / "instances" / f"{name}.lp" for name in _GENERATED}
    else:
        files = _model_files(Path(definition.instances).expanduser().absolute())
    library = "other" if definition.instances else "generated"
    found = [known.get(name, Instance(name, library)) for name in files]
    chosen = []
    for instance in choose(found, definition.only, definition.subset):
        file = files[instance.name]
        if definition.instances is None:
            generate, size = _GENERATED[instance.name]
            file.parent.mkdir(parents=True, exist_ok=True)
            lsframework.write(generate(size, seed=1), file)
        chosen.append(dataclasses.replace(instance, path=str(file), sha256=content_of(file)))
    return chosen


def content_of(path: str | Path) -> str | None:
    try:
        return file_digest(path) if os.path.isfile(path) else None
    except OSError:
        return None


def _model_files(place: Path) -> dict[str, Path]:
    try:
        paths = [place] if place.is_file() else sorted(place.iterdir())
    except OSError as error:
        raise ConfigError(f"Cannot read instances={place}: {error.strerror}.") from error
    files: dict[str, Path] = {}
    for path in paths:
        if (match := _MODEL_FILE.fullmatch(path.name)) and not path.is_dir():
            # A name that is not valid Unicode could be written to no report.
            name = os.fsencode(match[1]).decode(errors="backslashreplace")
            if name in files:
                raise ConfigError(f"Two files are instance '{name}': {files[name]} and {path}.")
            files[name] = path
    if not files:
        raise ConfigError(f"{place} has no .lp, .mps or .qplib file, plain or compressed.")
    return files
