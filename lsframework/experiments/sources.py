"""Hashes of the code that a run executes, so that no edit is answered from an old run.

The compile cache's fingerprint sees only what compiled hooks reach. A run also depends on `setup`
and on helper classes, so whole files are hashed, following their imports. Comments, docstrings
and layout do not count.
"""

from __future__ import annotations

import ast
import functools
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

import lsframework

_PACKAGE = Path(lsframework.__file__).resolve().parent
_CORE = (
    "search/*.py",
    "native/*.py",
    "model/evaluation.py",
    "model/reduction.py",
    "composition/hookspecs.py",
    "composition/kinds.py",
    "solving.py",
)
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


def digest(value: object) -> str:
    """A hash of anything that JSON can hold. The order of keys counts."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:24]


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def core_digest() -> str:
    """The search core as this process first saw it."""
    return _code_digest(path for pattern in _CORE for path in _PACKAGE.glob(pattern))


def class_digest(cls: type) -> str:
    """The file of a plugin class, and the helper files that it imports, directly or not."""
    module = sys.modules[cls.__module__]
    file = Path(str(module.__file__)).resolve()
    files, waiting = {file}, [file]
    top_level = module.__name__.partition(".")[0]
    while waiting:
        for helper in _imported_files(waiting.pop(), file.parent, top_level):
            # Of lsframework's own files, only those beside a built-in solver are helpers.
            is_helper = helper.parent == file.parent or not helper.is_relative_to(_PACKAGE)
            if is_helper and helper not in files:
                files.add(helper)
                waiting.append(helper)
    return _code_digest(files)


def _code_digest(files: Iterable[Path]) -> str:
    return digest(sorted(_parsed(file.read_bytes())[0] for file in files))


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
            stems = [plugin_folder / head, *_importable_stems(head, own_package)]
        for stem in stems:
            for depth in range(len(rest) + 1):
                module = stem.joinpath(*rest[:depth])
                candidates = (module.with_name(f"{module.name}.py"), module / "__init__.py")
                yield from (path.resolve() for path in candidates if path.is_file())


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
