"""Hydra's composition of YAML files, apart from its global state, and remembered between calls."""

from __future__ import annotations

import copy
import os
import re
import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.default_element import GroupDefault
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import ConfigCompositionException
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf

# Hydra's parser is not thread-safe.
_lock = threading.RLock()
_parser = cache(OverridesParser.create)
# A defaults list can choose its files by the likes of ${oc.env:NAME}.
_RESOLVER = re.compile(rb"\$\{[^}]*:")
# A defaults list that was written for an earlier release lacks these.
_MISSING_LATER_GROUP = re.compile(
    "Could not override '(schedule|neighborhoods|start|presolve|members)'"
)


@lru_cache(maxsize=1024)
def parse_override(text: str) -> Override:
    with _lock:
        return _parser().parse_override(text)


def options(folders: Sequence[str], group: str) -> list[str]:
    return _Repository(folders).get_group_options(group)


def hydra_node(folders: Sequence[str], name: str) -> dict[str, Any] | None:
    repository = _Repository(folders)
    loaded = repository.load_config(name)
    tree: Any = OmegaConf.to_container(loaded.config) if loaded else None
    if isinstance(tree, dict) and isinstance(tree.get("hydra"), dict):
        return tree["hydra"]
    return {} if repository.chooses_for_hydra else None


def compose(folders: Sequence[str], name: str, choices: Sequence[str]) -> dict[str, Any]:
    """The config `name` from the first of `folders` that has each file. `choices` are overrides."""
    with _lock:
        return copy.deepcopy(_composition(tuple(folders), name, tuple(choices)).tree())


class _Composition:
    """Composes again when anything has changed that Hydra looked at, or looked for in vain."""

    def __init__(self, folders: Sequence[str], name: str, choices: Sequence[str]) -> None:
        self._folders, self._name, self._choices = folders, name, choices
        self._seen: dict[str, bytes | bool] = {}
        self._tree: Any = None

    def tree(self) -> dict[str, Any]:
        if self._tree is None or not all(map(_is_current, self._seen.items())):
            repository = _Repository(self._folders)
            self._tree, self._seen = self._compose(repository), repository.seen
        return self._tree

    def _compose(self, repository: _Repository) -> Any:
        overrides = list(map(parse_override, self._choices))
        try:
            listed = create_defaults_list(
                repository, self._name, overrides, prepend_hydra=False, skip_missing=False
            )
        except ConfigCompositionException as error:
            missing = _MISSING_LATER_GROUP.search(str(error))
            if not (missing and repository.add_to_defaults(self._name, missing[1])):
                raise
            return self._compose(repository)
        loader = ConfigLoaderImpl(ConfigSearchPathImpl())
        config = loader._compose_config_from_defaults_list(listed.defaults, repository)
        OmegaConf.set_struct(config, True)
        loader._apply_overrides_to_config(listed.config_overrides, config)
        tree: Any = OmegaConf.to_container(config)
        tree.pop("hydra", None)
        return tree


_composition = lru_cache(maxsize=256)(_Composition)


def _content(path: str) -> bytes | bool:
    """A file's bytes, or whether there is a folder. Time stamps would miss a quick edit."""
    return Path(path).read_bytes() if os.path.isfile(path) else os.path.isdir(path)


def _is_current(sighting: tuple[str, bytes | bool]) -> bool:
    path, content = sighting
    return _content(path) == content and not (
        isinstance(content, bytes) and _RESOLVER.search(content)
    )


def _is_hydras(default: Any) -> bool:
    return str(getattr(default, "group", "")).lstrip("/").startswith("hydra/")


class _Repository(ConfigRepository):
    """These folders alone: a host application's ConfigStore and search path have no say."""

    def __init__(self, folders: Sequence[str]) -> None:
        self.seen: dict[str, bytes | bool] = {}
        self.sources = [FileConfigSource("lsframework", f"file://{path}") for path in folders]
        self.chooses_for_hydra = False
        self._folders = folders
        self._loaded: dict[str, ConfigResult | None] = {}

    def get_schema_source(self) -> ConfigSource:
        raise ConfigLoadError("No config has a schema.")

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path not in self._loaded:
            self._note(ConfigSource._normalize_file_name(config_path))
            loaded = self._loaded[config_path] = super().load_config(config_path)
            if loaded and loaded.defaults_list:
                # The likes of `override hydra/launcher: joblib` count only where Hydra runs.
                ours = [each for each in loaded.defaults_list if not _is_hydras(each)]
                self.chooses_for_hydra |= len(ours) < len(loaded.defaults_list)
                loaded.defaults_list = ours
        return self._loaded[config_path]

    def add_to_defaults(self, name: str, group: str) -> bool:
        """False if the config has no defaults list, or one with this group."""
        loaded = self.load_config(name)
        defaults = loaded.defaults_list if loaded else None
        if not defaults or (empty := GroupDefault(group=group, value=None)) in defaults:
            return False
        defaults.insert(0, empty)
        return True

    def config_exists(self, config_path: str) -> bool:
        self._note(ConfigSource._normalize_file_name(config_path))
        return super().config_exists(config_path)

    def group_exists(self, config_path: str) -> bool:
        self._note(config_path)
        return super().group_exists(config_path)

    def _note(self, relative: str) -> None:
        for folder in self._folders:
            if (path := os.path.join(folder, relative)) not in self.seen:
                self.seen[path] = _content(path)
