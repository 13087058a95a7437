"""Who takes part in an experiment: our configs, at each point of the grid, and outside solvers."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import lsframework
from lsframework.composition.combination import check_combination
from lsframework.composition.config import Config, compose
from lsframework.composition.overrides import parse
from lsframework.composition.registry import GROUP_HOOKS
from lsframework.errors import ConfigError
from lsframework.experiments.inputs.definition import Definition, require_known
from lsframework.experiments.inputs.environment import package_version
from lsframework.experiments.inputs.sources import class_digest, core_digest, file_digest
from lsframework.experiments.outside import load_solver, solver_names

BUDGETS = ("max_effort", "max_steps")
_SET_BY_THE_EXPERIMENT = {
    "instance": "give instances=DIR",
    "seed": "give seeds=[…] to the experiment",
    "time_limit": "give time_limit=… to the experiment",
    "solution": "each run's solution is stored in out",
    "plot": "the report has the figures",
    "trace": "trace a single run instead",
    "json": "results.csv has a row for each run",
}


@dataclass(frozen=True)
class Contender:
    name: str
    kind: Literal["config", "solver", "merged"]
    #: All that decides its results, but for the instance, the seed and the limits.
    identity: dict[str, Any] = field(default_factory=dict)
    overrides: list[str] = field(default_factory=list)
    config_dirs: list[str] = field(default_factory=list)
    #: The config that a point of the grid was applied to, and that point.
    family: str = ""
    point: dict[str, Any] = field(default_factory=dict)

    @property
    def threads(self) -> int:
        return self.identity.get("config", {}).get("threads", 1)

    @property
    def is_candidate(self) -> bool:
        """Whether it has a plugin file that only workers load, and that its identity leaves out."""
        return "candidate" in self.identity

    @property
    def budgets(self) -> dict[str, int]:
        """Its limits that do not depend on the clock."""
        config = self.identity.get("config", {})
        return {key: config[key] for key in BUDGETS if config.get(key) is not None}


def contenders_of(definition: Definition, config_dirs: Sequence[str]) -> list[Contender]:
    folders = [os.path.abspath(os.path.expanduser(folder)) for folder in config_dirs]
    shared = _shared_overrides(definition, folders)
    contenders = []
    for family, own in definition.configs.items():
        for values in itertools.product(*definition.grid.values()):
            point = dict(zip(definition.grid, values, strict=True))
            texts = [f"{key}={as_text(value)}" for key, value in point.items()]
            name = _name(family, point, len(definition.configs))
            contender = config_contender(name, [*shared[family], *own, *texts], folders)
            if None in definition.time_limit and not contender.budgets:
                raise ConfigError(
                    f"Config '{name}' needs max_steps or max_effort, as there is no time_limit."
                )
            contenders.append(replace(contender, family=family, point=point))
    for name in definition.solvers:
        require_known("solvers", name, solver_names())
        if name in definition.configs:
            raise ConfigError(f"'{name}' names both a config and a solver. Rename the config.")
        if None in definition.time_limit:
            raise ConfigError(
                "Outside solvers need a time_limit, as they count neither our steps nor our "
                "effort. solvers=[] leaves them out."
            )
        contenders.append(Contender(name, "solver", solver_identity(name)))
    if not contenders:
        raise ConfigError("The experiment has no configs and no solvers. Add configs.default=[].")
    return contenders


def compose_config(overrides: Sequence[str], config_dirs: Sequence[str]) -> Config:
    """Lists of plugin files add up here, so that a config keeps those given to all."""
    files = [
        file for key, value, _ in map(parse, overrides) if key == "plugins" for file in value or ()
    ]
    return compose(
        overrides, {"plugins": list(dict.fromkeys(files))} if files else {}, (), config_dirs
    )


def config_contender(name: str, overrides: list[str], folders: list[str]) -> Contender:
    identity = config_identity(_composed(name, overrides, folders))
    return Contender(name, "config", identity, overrides, folders)


def suits(config: Config, n_rows: int) -> bool:
    """Whether it can take a model on which no plugin sits out."""
    active = [(one.plugin.name, one.create()) for one in config.plugins]
    try:
        check_combination(config, active, n_rows)
    except ConfigError:
        return False
    return True


def config_identity(config: Config) -> dict[str, Any]:
    unused = (*_SET_BY_THE_EXPERIMENT, "plugins")
    resolved = {key: value for key, value in config.as_dict().items() if key not in unused}
    for key in ("max_effort", "max_gap", "stall_limit", "n_solutions"):
        if resolved[key] is None:
            del resolved[key]  # As in the identities of earlier releases.
    if initial := config.settings.initial:
        try:
            resolved["initial"] = file_digest(os.path.expanduser(initial))
        except OSError as error:
            raise ConfigError(f"Cannot read initial={initial}: {error.strerror}.") from error
    identity = {
        "config": resolved,
        "plugins": {plugin.name: class_digest(plugin.cls) for plugin, _ in config.plugins},
        "stand_ins": {
            plugin.name: [class_digest(plugin.cls), parameters]
            for plugin, parameters, _ in config.stand_ins
        },
        "core": core_digest(),
        "version": lsframework.__version__,
    }
    return json.loads(json.dumps(identity, default=str))


def solver_identity(name: str) -> dict[str, Any]:
    cls = load_solver(name)
    version = package_version(cls.package) if cls.package else None
    code = {"source": class_digest(cls), "core": core_digest()}
    return {"solver": name, **code, "package": cls.package, "version": version}


def _composed(name: str, overrides: list[str], folders: list[str]) -> Config:
    try:
        for key, _, _ in map(parse, overrides):
            if advice := _SET_BY_THE_EXPERIMENT.get(key):
                raise ConfigError(f"{key} has no use here: {advice}.")
        return compose_config(overrides, folders)
    except ConfigError as error:
        raise ConfigError(f"Config '{name}': {error}") from error


def _shared_overrides(definition: Definition, folders: list[str]) -> dict[str, list[str]]:
    """Those for all configs. Setting a parameter would switch its plugin on, and so undo an
    ablation: it goes only to the configs that have the plugin, unless none has."""
    owners = {text: _plugin_set_by(text) for text in definition.overrides}
    if not any(owners.values()):
        return dict.fromkeys(definition.configs, definition.overrides)
    others = [text for text in definition.overrides if not owners[text]]
    used = {
        name: {plugin.name for plugin, _ in _composed(name, [*others, *own], folders).plugins}
        for name, own in definition.configs.items()
    }
    anywhere = set().union(*used.values())
    return {
        name: [text for text in definition.overrides if owners[text] not in anywhere - plugins]
        for name, plugins in used.items()
    }


def _plugin_set_by(override: str) -> str | None:
    group, *rest = parse(override).key.split(".")
    if group == "members" and len(rest) > 3:
        return f"{rest[0]}.{rest[2]}"
    return rest[0] if group in GROUP_HOOKS and len(rest) > 1 else None


def _name(family: str, point: dict[str, Any], n_families: int) -> str:
    short = [key.rpartition(".")[2] for key in point]
    keys = short if len(set(short)) == len(short) else list(point)
    parts = [f"{key}={as_text(value)}" for key, value in zip(keys, point.values(), strict=True)]
    return " ".join(parts if parts and n_families == 1 else [family, *parts])


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
