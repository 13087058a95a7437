"""The instances of an experiment: which files, and what is known about each."""

from __future__ import annotations

import dataclasses
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import Any

import lsframework
from lsframework import generators
from lsframework.errors import ConfigError, Error, did_you_mean
from lsframework.experiments.inputs.csv_rows import Columns, Row, plain, read_rows
from lsframework.experiments.inputs.definition import Definition, require_known
from lsframework.experiments.inputs.sources import digest, file_digest

MODEL_FILE = re.compile(r"([^.].*)\.(lp|mps|qplib)(\.(gz|bz2|xz|zip))?", re.IGNORECASE | re.DOTALL)
_TEXT_FACTS = ("library", "category", "sense", "subset", "family")
_COLUMNS = Columns(
    required=["instance"],
    optional=[*_TEXT_FACTS, "n_variables", "n_rows", "best_known"],
    numeric={"n_variables": int, "n_rows": int, "best_known": float},
    aliases={"name": "instance", "variables": "n_variables", "rows": "n_rows"},
)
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
    family: str | None = None


def family_of(instance: Instance) -> str:
    """The table's, or else the name up to its first digit."""
    if instance.family:
        return instance.family
    stem = re.split(r"\d", instance.name)[0].rstrip("_-. ") or "other"
    # QPLIB's names say nothing about the model.
    return f"{stem} {instance.category}" if stem == "QPLIB" and instance.category else stem


def known_instances() -> dict[str, Instance]:
    """The paper's."""
    return _packaged("instance_table.csv")


def further_instances() -> dict[str, Instance]:
    """The other public models on which `preset=best` is measured."""
    return _packaged("further_instances.csv")


def _packaged(table: str) -> dict[str, Instance]:
    rows = read_rows(Path(__file__).with_name(table), _COLUMNS)
    return {row.texts["instance"]: Instance(row.texts["instance"], **_facts(row)) for row in rows}


def size_mismatch(path: Path, instance: Instance) -> str | None:
    """How the file's model differs in size from the listed one. Raises `Error` if it has none."""
    with warnings.catch_warnings(action="ignore"):
        problem = lsframework.read(path)
    # MINLPLib's LP files carry the objective's constant in a variable, which a table may not count.
    n_carriers = int("objconstant" in problem.variable_names)
    for fact, n_spare in (("n_variables", n_carriers), ("n_rows", 0)):
        found, expected = getattr(problem, fact), getattr(instance, fact)
        # The table may count the helper variables that reading removes, and their rows.
        if not found - n_spare <= expected <= found + len(problem.helper_names):
            return f"{fact} is {found}, not {expected}"
    return None


def _is_namesake(path: Path, listed: Instance) -> bool:
    """A file such as lotsize.lp may well be the user's own, and must not get MIPLIB's value."""
    try:
        mismatch = size_mismatch(path, listed)
    except Error:
        return False  # Its runs report it as unreadable.
    if mismatch:
        text = f"{path.name} is not taken for {listed.name} of {listed.library}: {mismatch}."
        warnings.warn(text, stacklevel=1)
    return bool(mismatch)


def name_matcher(names: Collection[str]) -> Callable[[str], str | None]:
    """Finds the instance that a cell means: by its name or its file's, in any case if need be."""
    exact = {plain(name): name for name in names}
    counts = Counter(map(_folded, exact))
    folded = {_folded(key): name for key, name in exact.items() if counts[_folded(key)] == 1}

    def match(cell: str) -> str | None:
        file = MODEL_FILE.fullmatch(PureWindowsPath(cell).name)
        stem = file[1] if file else cell
        return exact.get(cell) or exact.get(stem) or folded.get(_folded(stem))

    return match


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _own_facts(table: str, names: Collection[str]) -> dict[str, dict[str, Any]]:
    match = name_matcher(names)
    found: dict[str, dict[str, Any]] = {}
    for row in read_rows(table, _COLUMNS):
        facts = _facts(row)
        if (name := match(row.texts["instance"])) is not None:
            for column, fact in facts.items():
                if found.setdefault(name, {}).setdefault(column, fact) != fact:
                    raise ConfigError(f"{row.place}: {name} has another {column} above.")
    if not found:
        warnings.warn(
            f"table={table} says nothing about any instance here, such as '{next(iter(names))}'.",
            stacklevel=1,
        )
    return found


def _facts(row: Row) -> dict[str, Any]:
    facts: dict[str, Any] = {key: text for key, text in row.texts.items() if key in _TEXT_FACTS}
    if sense := facts.get("sense"):
        if not re.fullmatch(r"(min|max)(\.|imum|imi[sz](e|ation))?", sense, re.IGNORECASE):
            raise ConfigError(f"{row.place}: sense must be min or max, not '{sense}'.")
        facts["sense"] = sense[:3].lower()
    if facts.get("category", "").upper() in ("QUBO", "LCQP", "QCLP", "QCQP", "ILP"):
        facts["category"] = facts["category"].upper()
    return facts | row.numbers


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


def split(instances: Sequence[Instance], share: float) -> tuple[list[Instance], list[Instance]]:
    """Training and held-out instances, with each family on both sides where it can be."""
    # A copy of a training instance must not pass for an unseen one.
    distinct = {each.sha256 or each.name: each for each in reversed(instances)}.values()
    if len(distinct) < 2:
        raise ConfigError("It takes at least two different instances to hold one out.")
    shuffled = sorted(distinct, key=lambda each: digest(each.name))
    n_held = min(max(1, round(share * len(shuffled))), len(shuffled) - 1)
    by_family = sorted(shuffled, key=family_of)
    held_out = [by_family[(2 * n + 1) * len(shuffled) // (2 * n_held)] for n in range(n_held)]
    return [each for each in shuffled if each not in held_out], held_out


def instances_of(
    definition: Definition, out: Path, files: Mapping[str, Path] | None = None
) -> list[Instance]:
    """Without `instances=` and `files`, generated ones are written to `out`."""
    if definition.instances is not None:
        files = model_files(definition.instances)
    library = "other" if files else "generated"
    files = files or {name: out / "instances" / f"{name}.lp" for name in _GENERATED}
    own = _own_facts(definition.table, files) if definition.table else {}
    further = further_instances()
    known = known_instances() | further
    found = [
        dataclasses.replace(known.get(name, Instance(name, library)), **own.get(name, {}))
        for name in files
    ]
    chosen = []
    for instance in choose(found, definition.only, definition.subset):
        file = files[instance.name]
        if instance.name in further and _is_namesake(file, further[instance.name]):
            instance = dataclasses.replace(Instance(instance.name), **own.get(instance.name, {}))
        if library == "generated":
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


def model_files(file_or_folder: str | os.PathLike[str]) -> dict[str, Path]:
    place = Path(file_or_folder).expanduser().absolute()
    try:
        paths = [place] if place.is_file() else sorted(place.iterdir())
    except OSError as error:
        raise ConfigError(f"Cannot read instances={place}: {error.strerror}.") from error
    files: dict[str, Path] = {}
    for path in paths:
        if (match := MODEL_FILE.fullmatch(path.name)) and not path.is_dir():
            # A name that is not valid Unicode could be written to no report.
            name = os.fsencode(match[1]).decode(errors="backslashreplace")
            if name in files:
                raise ConfigError(f"Two files are instance '{name}': {files[name]} and {path}.")
            files[name] = path
    if not files:
        raise ConfigError(f"{place} has no .lp, .mps or .qplib file, plain or compressed.")
    return files
