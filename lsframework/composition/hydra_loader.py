"""The config loader for launchers and sweepers: Hydra composes its node, and we the rest."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from lsframework.composition import overrides as syntax
from lsframework.composition.config import Config, compose


class Loader(ConfigLoaderImpl):
    """It travels to the processes that run the jobs."""

    def __init__(self, words: Sequence[str], config_dirs: Sequence[str], config_name: str) -> None:
        files = syntax.ConfigFiles(config_dirs)
        search_path = create_config_search_path(f"file://{files.folders[-1]}")
        for folder in files.folders[:-1]:
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("main"))
        super().__init__(search_path)
        self._config_dirs, self._config_name = files.folders[:-1], config_name
        self._cwd = os.getcwd()
        # Hydra's grammar rejects or rewrites many file names, so it does not get to see them.
        self._verbatim: list[str] = []
        self._models: dict[str, str] = {}
        #: What Hydra takes for the command line.
        self.arguments: list[str] = []
        for word in words:
            is_path = syntax.key_of(word) in (*syntax.PATH_KEYS, "plugins")
            (self._verbatim if is_path else self.arguments).append(word)

    def sweep_over_models(self, paths: Sequence[str]) -> None:
        codes = [quote(os.fsencode(path)).replace("~", "%7E") for path in paths]
        self._models = dict(zip(codes, paths, strict=True))
        self.arguments.insert(0, "instance='" + "','".join(codes) + "'")

    def job_config(self, words: Sequence[str]) -> Config:
        """Its inputs are found from where the command began, also under hydra.job.chdir."""
        with contextlib.chdir(self._cwd):
            config = compose(words, {}, (), self._config_dirs, self._config_name)
        if os.getcwd() == self._cwd:
            return config
        paths = {key: getattr(config.settings, key) for key in ("instance", "initial")}
        return config.with_settings(
            **{k: os.path.join(self._cwd, os.path.expanduser(v)) for k, v in paths.items() if v}
        )

    def load_configuration(
        self, config_name: str | None, overrides: list[str], run_mode: RunMode, *_: Any, **__: Any
    ) -> DictConfig:
        words = [word for word in overrides if not syntax.is_for_hydra(word)]
        own = [word for word in overrides if syntax.is_for_hydra(word)]
        tree = super().load_configuration(config_name, own, run_mode)
        if run_mode == RunMode.RUN:
            words = [*self._verbatim, *map(self._as_typed, words)]
            with warnings.catch_warnings(action="ignore"), open_dict(tree):  # The job warns.
                tree.update(self.job_config(words).as_dict())
            tree.hydra.job.override_dirname = _dirname(
                words, tree.hydra.job.config.override_dirname
            )
        tree.hydra.overrides.task = words
        return tree

    def _as_typed(self, word: str) -> str:
        """A path from a sweeper is one of our codes, or has Hydra's quotes and escapes."""
        if (key := syntax.key_of(word)) not in syntax.PATH_KEYS:
            return word
        path = self._models.get(syntax.parse(word).value) or syntax.parse_with_hydra(word).value()
        return f"{key}='{path}'"


def _dirname(words: Sequence[str], style: Any) -> str:
    """As Hydra's own, but with a model's name in the place of its path, which may lead anywhere."""
    parts = []
    for word in words:
        if (key := syntax.key_of(word)) == "instance":
            parts.append(f"{key}={os.path.basename(syntax.parse(word).value or '')}")
        elif key not in (*syntax.PATH_KEYS, "plugins"):
            parts.append(word)
    kept = sorted(part for part in parts if syntax.key_of(part) not in style.exclude_keys)
    return style.item_sep.join(kept).replace("=", style.kv_sep)
