"""Hashes of the code that a run executes, so that no edit is answered from an old run.

A run can reach our code in ways that no import shows, as when it starts a process. So all of it
counts, except the report and the plugins that the run does not use. A plugin counts with the files
that it imports. Comments, docstrings and layout do not count.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import json
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path

import lsframework
from lsframework.native import cache

_PACKAGE = Path(lsframework.__file__).resolve().parent
_HOOK = re.compile(rb"^ +@hookimpl\b", re.MULTILINE)
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


def digest(value: object) -> str:
    """A hash of anything that JSON can hold. The order of keys counts."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:24]


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def core_digest() -> str:
    """The code that any run may execute, as this process first saw it."""
    return current_core_digest()


def current_core_digest() -> str:
    """The same, as it is on disk now. Parsing it all is slow, so the answer is kept on disk."""
    sources = sorted(set(_core_sources()))
    key = "core-" + hashlib.sha256(b"\0".join([sys.version.encode(), *sources])).hexdigest()
    if known := cache.load(key):
        return known.decode()
    found = _code_digest(sources)
    cache.store(key, found.encode())
    return found


def _core_sources() -> Iterator[bytes]:
    report = _PACKAGE / "experiments" / "report"
    yield from (source for path, source in _sources_in(_PACKAGE) if report not in path.parents)
    for package in _plugin_packages():
        for folder in _importable_stems(package, package):
            # A file with hooks is a plugin's, and runs only where it is chosen or imported.
            yield from (source for _, source in _sources_in(folder) if not _HOOK.search(source))


def _sources_in(folder: Path) -> Iterator[tuple[Path, bytes]]:
    for path in folder.rglob("*.py"):
        # An editor leaves dangling links, and removes a file while it saves it.
        with contextlib.suppress(FileNotFoundError):
            yield path, path.read_bytes()


@functools.cache
def _plugin_packages() -> set[str]:
    entries = metadata.distribution("lsframework").entry_points
    return {entry.module.partition(".")[0] for entry in entries} - {"lsframework"}


def class_digest(cls: type) -> str:
    """The file of a plugin class, and the helper files that it imports, directly or not."""
    module = sys.modules[cls.__module__]
    file = Path(str(module.__file__)).resolve()
    files, waiting = {file}, [file]
    top_level = module.__name__.partition(".")[0]
    while waiting:
        for helper in _imported_files(waiting.pop(), file.parent, top_level):
            if helper not in files and not helper.is_relative_to(_PACKAGE):
                files.add(helper)
                waiting.append(helper)
    return _code_digest(file.read_bytes() for file in files)


def _code_digest(sources: Iterable[bytes]) -> str:
    return digest(sorted(_parsed(source)[0] for source in sources))


@functools.cache
def _parsed(source: bytes) -> tuple[str, list[tuple[int, str]]]:
    """The bare code, and each name that it imports, with the number of dots before it."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return repr(source), []
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
        elif isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            imports += [(node.level, prefix + alias.name) for alias in node.names]
    return ast.unparse(tree), imports


def _imported_files(file: Path, plugin_folder: Path, own_package: str) -> Iterator[Path]:
    for level, name in _parsed(file.read_bytes())[1]:
        head, *rest = name.split(".")
        if level:
            stems = [file.parents[min(level, len(file.parents)) - 1] / head]
        elif head in sys.stdlib_module_names:
            continue
        else:
            if head in _plugin_packages():
                yield from _loaded_files(head, rest)
            stems = [plugin_folder / head, *_importable_stems(head, own_package)]
        for stem in stems:
            for depth in range(len(rest) + 1):
                module = stem.joinpath(*rest[:depth])
                candidates = (module.with_name(f"{module.name}.py"), module / "__init__.py")
                yield from (path.resolve() for path in candidates if path.is_file())


def _loaded_files(package: str, parts: list[str]) -> Iterator[Path]:
    """Only Python knows which file an import path of an earlier release leads to."""
    for depth in range(len(parts)):
        try:
            module = import_module(".".join([package, *parts[: depth + 1]]))
        except ImportError:
            return
        if file := getattr(module, "__file__", None):
            yield Path(file).resolve()


def _importable_stems(name: str, own_package: str) -> list[Path]:
    """Where a top-level module lies, unless it is an installed library and no plugin's package."""
    try:
        spec = find_spec(name)
    except ValueError:
        spec = None
    if spec is None:
        return []
    stems = [Path(folder) for folder in spec.submodule_search_locations or ()]
    stems = stems or [Path(str(spec.origin)).with_suffix("")]
    if name == own_package or name.startswith("lsframework_"):
        return stems
    return [stem for stem in stems if not {"site-packages", "dist-packages"} & set(stem.parts)]
