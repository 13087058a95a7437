"""The winner as a file: `preset=tuned`."""

from __future__ import annotations

import os
from pathlib import Path

import yaml

from lsframework.composition.config import GROUPS
from lsframework.composition.overrides import parse
from lsframework.composition.registry import GROUP_HOOKS, Registry
from lsframework.experiments.inputs.contenders import (
    BUDGETS,
    Contender,
    compose_config,
    config_contender,
)
from lsframework.experiments.store import Store

NAME = "tuned"
_SECTIONS = (*GROUP_HOOKS, "members")
_IN_THE_FILE = (*GROUPS, "plugins", "beside")


def config_folder(store: Store) -> Path:
    return store.folder / "conf"


def write_winner(trial: Contender, store: Store) -> Contender:
    """Returns a contender that loads the file, so that what is tested is what the user gets."""
    config = compose_config(trial.overrides, trial.config_dirs)
    settings, resolved = config.settings, config.as_dict()
    # The groups' own files go, as the sections below would only add to them.
    tree = {"defaults": [{f"override /{group}": None} for group in _SECTIONS]}
    tree |= {group: resolved[group] for group in _SECTIONS if group in resolved}
    for name, plugin in Registry(settings.plugins).loose.items():
        resolved[plugin.group].setdefault(name, "off")  # Its file alone would switch it on.
    files = [os.path.abspath(os.path.expanduser(file)) for file in settings.plugins]
    extras = {"plugins": files, "threads": settings.threads if settings.threads > 1 else None}
    text = yaml.safe_dump(tree | {k: v for k, v in extras.items() if v}, sort_keys=False)
    heading = "# @package _global_\n# Found by experiment=tune. Its report says if it is better.\n"
    store.write(config_folder(store) / "preset" / f"{NAME}.yaml", heading + text)

    overrides = [f"preset={NAME}", *(f"{key}={limit}" for key, limit in trial.budgets.items())]
    overrides += [
        text
        for text in trial.overrides
        if parse(text).key.partition(".")[0] not in (*_IN_THE_FILE, *BUDGETS)
    ]
    return config_contender(NAME, overrides, [str(config_folder(store))])
