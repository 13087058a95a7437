"""Imports a plugin file, and the helper files beside it, afresh each time."""

from __future__ import annotations

import hashlib
import importlib.machinery
import importlib.util
import os
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from types import CodeType, ModuleType

from lsframework.composition.diagnosis import describe_failure
from lsframework.errors import PluginError

_lock = threading.RLock()


class _SourceLoader(importlib.machinery.SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        # A .pyc file misses an edit that keeps the size and falls in the same second.
        return self.source_to_code(self.get_data(self.path), self.path)


class _HelperFinder:
    """Finds the modules of one folder, and remembers them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.found: list[str] = []

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if path is not None and name.partition(".")[0] not in self.found:
            return None
        if _is_never_a_helper(name):
            return None
        folders = [str(self.folder)] if path is None else list(path)
        loader = (_SourceLoader, [".py"])
        for folder in folders:
            spec = importlib.machinery.FileFinder(folder, loader).find_spec(name)
            # A mere folder must not hide an installed package of the same name.
            if spec and (spec.loader or path or not importlib.machinery.PathFinder.find_spec(name)):
                self.found.append(name)
                return spec
        return None


def load_module(path: str | os.PathLike[str]) -> ModuleType:
    file = Path(os.path.expanduser(path)).resolve()
    if not file.is_file():
        raise PluginError(f"Plugin file {path} does not exist.")
    name = f"{file.stem.replace('.', '_')}_{hashlib.sha256(os.fsencode(file)).hexdigest()[:8]}"
    loader, finder = _SourceLoader(name, str(file)), _HelperFinder(file.parent)
    spec = importlib.util.spec_from_file_location(name, file, loader=loader)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    with _lock:
        sys.modules[name] = module
        imported_before = _take_out_modules_of(file.parent)
        sys.meta_path.insert(0, finder)
        try:
            loader.exec_module(module)
        except (Exception, SystemExit) as error:
            raise describe_failure(f"Plugin file {path} failed to load", error) from error
        finally:
            sys.meta_path.remove(finder)
            for helper in finder.found:
                sys.modules.pop(helper, None)
            sys.modules.update(imported_before)
    return module


def _take_out_modules_of(folder: Path) -> dict[str, ModuleType]:
    """Helpers that the user's script has imported too, and that may have been edited since."""
    packages = {name.partition(".")[0] for name in list(sys.modules)}
    helpers = set()
    for name in packages & {path.stem for path in folder.iterdir()}:
        file = getattr(sys.modules.get(name), "__file__", None)
        own_files = (folder / f"{name}.py", folder / name / "__init__.py")
        if file and Path(file).resolve() in own_files and not _is_never_a_helper(name):
            helpers.add(name)
    names = [name for name in list(sys.modules) if name.partition(".")[0] in helpers]
    return {name: sys.modules.pop(name) for name in names}


def _is_never_a_helper(name: str) -> bool:
    # A second copy of the framework would have base classes of its own.
    return name in sys.stdlib_module_names or name in ("__main__", "lsframework")
