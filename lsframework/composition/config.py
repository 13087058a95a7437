"""From overrides to a checked config: the run's settings and its plugins."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lsframework.composition import overrides as syntax
from lsframework.composition.aliases import SPLIT_STRATEGIES
from lsframework.composition.kinds import Plugin, parameter
from lsframework.composition.members import BLANK_CONFIG, PART_GROUPS, MemberDrafts
from lsframework.composition.overrides import OFF, ON, PATH_KEYS, ConfigFiles, Override
from lsframework.composition.parameters import build, parameters_of
from lsframework.composition.registry import GROUP_HOOKS, PluginSource, Registered, Registry
from lsframework.errors import ConfigError, did_you_mean

#: The time_limit of conf/config.yaml.
DEFAULT_SECONDS = 10
GROUPS = (*GROUP_HOOKS, "members", "preset")
# In the other groups, a new plugin replaces those that have one of its hooks.
_JOINING_GROUPS = ("operators", "neighborhoods", "presolve")


@dataclass(frozen=True)
class Settings:
    """The keys of conf/config.yaml, which documents them and holds their defaults."""

    instance: str | None = None
    time_limit: float | None = parameter(None, minimum=0)
    max_steps: int | None = parameter(None, minimum=0)
    target: float | None = None
    seed: int = parameter(0, minimum=0, maximum=2**128)
    threads: int = parameter(1, minimum=1, maximum=1024)
    initial: str | None = None
    solution: str | None = None
    trace: str | None = None
    plot: str | None = None
    plugins: list[str] = field(default_factory=list)
    beside: list[str] = field(default_factory=list)
    json: bool = False
    jit: bool = True
    debug: bool = False
    limits: dict[str, Any] = field(default_factory=dict)
    max_effort: int | None = parameter(None, minimum=0, maximum=2**61)
    max_gap: float | None = parameter(None, minimum=0)
    stall_limit: float | None = parameter(None, minimum=0)
    n_solutions: int | None = parameter(None, minimum=1, maximum=10**6)

    def __post_init__(self) -> None:
        if self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        if os.environ.get("NUMBA_DISABLE_JIT", "").strip("0 ").isdigit():
            object.__setattr__(self, "jit", False)
        if self.target is not None and math.isinf(self.target):
            raise ValueError("target must be finite")
        if self.threads > 1 and (self.trace or self.debug):
            raise ValueError("trace and debug follow one search, so they need threads=1")
        if not isinstance(self.limits, dict):
            raise ValueError("set a limit as limits.NAME=VALUE")

    @property
    def is_timed(self) -> bool:
        """Whether only the clock limits the run, so that it need not repeat."""
        return self.time_limit is not None and self.max_steps is None and self.max_effort is None


class Chosen(NamedTuple):
    """A plugin of the run, with its parameters."""

    plugin: Registered
    parameters: dict[str, Any]

    def create(self) -> Plugin:
        return build(self.plugin.cls, self.parameters, f"{self.plugin.key}.")


class StandIn(NamedTuple):
    """A plugin that others replaced. It takes part if they all sit out."""

    plugin: Registered
    parameters: dict[str, Any]
    replaced_by: tuple[str, ...]


@dataclass(frozen=True)
class Config:
    settings: Settings
    #: Operators first, then the other groups, each in the config's order. Those of members too.
    plugins: tuple[Chosen, ...]
    preset: str | None
    stand_ins: tuple[StandIn, ...] = ()
    #: For each member, the groups that it has for itself.
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The strategies that would come back if the config were saved without a word on them.
    left_out: tuple[str, ...] = ()

    def serves(self, plugin: Registered, member: str) -> bool:
        """Whether the plugin works for this member, or for "", the strategies outside all."""
        owner = member if plugin.group in self.members.get(member, ()) else ""
        return plugin.group not in PART_GROUPS or plugin.member == owner

    def with_settings(self, **changes: Any) -> Config:
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **changes))

    def of_group(self, group: str) -> list[Chosen]:
        return [chosen for chosen in self.plugins if chosen.plugin.group == group]

    @property
    def outside_names(self) -> list[str]:
        """The plugins that are not built in."""
        return [plugin.name for plugin, _ in self.plugins if plugin.origin != "lsframework"]

    def without(self, group: str) -> Config:
        plugins = tuple(one for one in self.plugins if one.plugin.group != group)
        stand_ins = tuple(one for one in self.stand_ins if one.plugin.group != group)
        return dataclasses.replace(self, plugins=plugins, stand_ins=stand_ins)

    def as_dict(self) -> dict[str, Any]:
        groups: dict[str, Any] = {group: {} for group in GROUP_HOOKS}
        if self.members:
            groups["members"] = {name: {g: {} for g in own} for name, own in self.members.items()}
        for plugin, parameters in self.plugins:
            owner = groups["members"][plugin.member] if plugin.member else groups
            owner[plugin.group][plugin.bare_name] = dict(parameters)
        groups["strategies"] |= dict.fromkeys(self.left_out, "off")
        return dataclasses.asdict(self.settings) | groups


def compose(
    overrides: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    plugins: Sequence[PluginSource] = (),
    config_dirs: Sequence[str | os.PathLike[str]] = (),
    config_name: str = "config",
) -> Config:
    """The config after `overrides` in Hydra's syntax, and then `settings`, taken as they are."""
    given = [*map(syntax.parse, overrides), *(Override(*item) for item in (settings or {}).items())]
    for_members = list(filter(_describes_members, given))
    given = [override for override in given if not _describes_members(override)]
    choices = {key: None if deletes else value for key, value, deletes in given if key in GROUPS}
    files = [value for key, value, _ in given if key == "plugins"]
    registry = Registry([*(files[-1] or () if files else ()), *plugins])
    tree, named, complete = _compose_groups(choices, registry, config_dirs, config_name)
    if tree.get("plugins") and not files:
        registry = Registry([*tree["plugins"], *plugins])
    _apply_aliases(tree, registry, choices, bool(config_dirs))
    beside = _beside(given, tree, registry)
    option = functools.partial(_member_option, registry, config_dirs)
    drafts = MemberDrafts(tree.pop("members", None), for_members, ConfigFiles(config_dirs), option)
    in_members = drafts.plugin_names()
    replaced = _switch_on(tree, named, complete, beside, registry, in_members)

    # Switches go first, so that a plugin's parameters may stand before or after its switch.
    for override in sorted(given, key=lambda override: not _is_switch(override)):
        if override.key not in (*GROUPS, "beside"):
            _apply(tree, override, registry)
    tree["beside"] = beside
    left_out = _add_split_strategies(tree["strategies"], given, registry)
    for group in sorted(complete):
        loose = [name for name, plugin in registry.loose.items() if plugin.group == group]
        if loose and in_members.union(tree[group]).isdisjoint(loose):
            cause = f"{loose[0]} is not active, because the list of {group} omits it."
            warnings.warn(cause, UserWarning, stacklevel=1)
    stand_ins = tuple(
        stand_in for stand_in in replaced if stand_in.plugin.name not in tree[stand_in.plugin.group]
    )
    sections = {group: _fill_defaults(group, tree.pop(group), registry) for group in GROUP_HOOKS}
    paths = {key: tree.pop(key) for key in (*PATH_KEYS, "plugins") if key in tree}
    members = {draft[0]: _member_sections(*draft, registry) for draft in drafts.completed(sections)}
    tree = syntax.resolve(tree | sections | {"members": members}) | paths
    members, chosen = tree.pop("members"), []
    for group in GROUP_HOOKS:
        chosen += [_checked(registry.get(name), values) for name, values in tree.pop(group).items()]
        chosen += [
            _checked(registry.get(name).within(member), values)
            for member, own in members.items()
            for name, values in own.get(group, {}).items()
        ]
    own_groups = {member: tuple(own) for member, own in members.items()}
    stand_ins += _stand_ins_of_members(stand_ins, members)
    preset = choices.get("preset")
    names_no_seconds = all(override.key != "time_limit" for override in given)
    if names_no_seconds and tree.get("max_effort") and tree.get("time_limit") == DEFAULT_SECONDS:
        # A limit that nobody asked for would end the run sooner on a busy machine.
        tree["time_limit"] = None
    return Config(build(Settings, tree), tuple(chosen), preset, stand_ins, own_groups, left_out)


def _add_split_strategies(
    section: dict[str, Any], given: list[Override], registry: Registry
) -> tuple[str, ...]:
    """Returns those that are switched off."""
    left_out = []
    for whole, part in SPLIT_STRATEGIES.items():
        if not _is_off(section, whole) and registry.aliases.keys().isdisjoint((whole, part)):
            is_deleted = any(key == f"strategies.{part}" and gone for key, _, gone in given)
            section.setdefault(part, "off" if is_deleted else {})
            left_out += [part] * _is_off(section, part)
    return tuple(left_out)


def _describes_members(override: Override) -> bool:
    """Unlike `members=OPTION`, which chooses a file."""
    key, value, _ = override
    return key.startswith("members.") or (key == "members" and isinstance(value, dict))


def _member_option(
    registry: Registry, folders: Sequence[str | os.PathLike[str]], group: str, option: str
) -> dict[str, Any]:
    """The plugins of a group's option, or else the one plugin of this name."""
    names = [option] if option in registry else []
    files = ConfigFiles([*_config_folders(names, registry), *folders])
    if option in (known := files.options(group)):
        section = files.compose({group: option}, BLANK_CONFIG).get(group) or {}
        tree = defaultdict(dict, {group: section})
        _apply_aliases(tree, registry, {group: option}, bool(folders))
        return tree[group]
    if names and registry.get(option).group == group:
        return {option: {}}
    raise _unknown_option(group, option, known, registry)


def _member_sections(
    member: str, tree: dict[str, Any], changes: list[Override], registry: Registry
) -> dict[str, Any]:
    """The member's groups after the overrides of single plugins, with all their parameters."""
    try:
        for change in sorted(changes, key=lambda change: not _is_switch(change)):
            _apply(tree, change, registry, f"members.{member}.")
        return {group: _fill_defaults(group, section, registry) for group, section in tree.items()}
    except ConfigError as error:
        raise ConfigError(f"members.{member}: {error}") from error


def _stand_ins_of_members(
    stand_ins: tuple[StandIn, ...], members: dict[str, Any]
) -> tuple[StandIn, ...]:
    """A part that replaced others falls back on them inside a member too."""
    return tuple(
        StandIn(plugin.within(member), parameters, tuple(f"{member}.{name}" for name in rivals))
        for member, own in members.items()
        for plugin, parameters, rivals in stand_ins
        if plugin.group in PART_GROUPS and plugin.name not in own.get(plugin.group, ())
        if own.get(plugin.group, {}).keys() >= set(rivals)
    )


def _compose_groups(
    choices: dict[str, Any],
    registry: Registry,
    folders: Sequence[str | os.PathLike[str]],
    name: str,
) -> tuple[dict[str, Any], list[str], set[str]]:
    """Hydra's composition, and the chosen options that are a plugin's name and no file's.

    Last come the groups in which only these plugins run.
    """
    listed = {
        group: choice if isinstance(choice, list) else [choice] for group, choice in choices.items()
    }
    names = [
        n for options in listed.values() for n in options if isinstance(n, str) and n in registry
    ]
    shipped = _config_folders(names, registry)
    files = ConfigFiles([*shipped, *folders])
    # An installed operator's own file holds its parameters, and does not replace the group.
    own_files = [n for n in names if any((f / "operators" / f"{n}.yaml").exists() for f in shipped)]
    for_hydra, named, emptied = {}, [], []
    for group, options in listed.items():
        known = [option for option in files.options(group) if option not in own_files]
        for option in options:
            if option in known:
                continue
            if option in OFF:
                emptied.append(group)
            elif option in names and registry.get(option).group == group:
                named.append(option)
            else:
                raise _unknown_option(group, str(option), known, registry)
        if in_files := [option for option in options if option in known]:
            for_hydra[group] = in_files if len(in_files) > 1 else in_files[0]
    tree = files.compose(for_hydra, name)
    if "schedule" not in tree:
        tree["schedule"] = ConfigFiles().compose({})["schedule"]
    if "members" in emptied or listed.get("members") == []:
        tree["members"] = {}
    complete = set()
    for group in GROUP_HOOKS:
        if group in emptied or tree.get(group) is None:
            tree[group] = {}
        elif not isinstance(tree[group], dict):
            raise ConfigError(f"{group} must map plugin names to their parameters.")
        elif group in listed and group not in for_hydra:
            # A name adds a plugin. One that is there already can only mean "these alone".
            kept = {name: tree[group][name] for name in listed[group] if name in tree[group]}
            # A loose one is active too, but its bare name only picks it from its alternatives.
            is_list = isinstance(choices[group], list)
            if kept or (is_list and any(name in registry.loose for name in listed[group])):
                complete.add(group)
            if group in complete or not listed[group]:
                tree[group] = kept
    for operator in own_files:
        tree["operators"] |= files.compose({"operators": operator})["operators"]
    return tree, named, complete


def _config_folders(names: Iterable[str], registry: Registry) -> list[Path]:
    """An installed plugin brings the `conf` folder that lies beside its module."""
    installed = [registry.get(name).cls for name in names if name not in registry.loose]
    folders = [Path(inspect.getfile(cls)).parent / "conf" for cls in installed]
    return [folder for folder in folders if folder.is_dir()]


def _unknown_option(group: str, option: str, known: list[str], registry: Registry) -> ConfigError:
    if option in registry:
        other_group = registry.get(option).group
        return ConfigError(f"'{option}' is not in {group}. Did you mean {other_group}={option}?")
    hint = did_you_mean(option, known) or did_you_mean(option, registry.names())
    return ConfigError(f"{group} has no option '{option}'.{hint} The options: {', '.join(known)}.")


def _apply_aliases(
    tree: dict[str, Any], registry: Registry, choices: dict[str, Any], has_own_files: bool
) -> None:
    """Where our config files name a built-in, they do not mean the user's plugin of that name."""
    for name, alias in registry.aliases.items():
        group = registry.get(alias).group
        choice = choices.get(group)
        may_be_users = has_own_files or name in (choice if isinstance(choice, list) else [choice])
        if not (may_be_users and registry.get(name).group == group):
            tree[group] = {alias if key == name else key: one for key, one in tree[group].items()}


def _beside(given: list[Override], tree: dict[str, Any], registry: Registry) -> list[str]:
    value = [tree.get("beside"), *(value for key, value, _ in given if key == "beside")][-1] or []
    names = list(map(str, value if isinstance(value, list | tuple) else [value]))
    for name in names:
        if name not in registry:
            hint = did_you_mean(name, registry.names()) or " `lsframework plugins` lists them."
            raise ConfigError(f"beside: there is no plugin '{name}'.{hint}")
    return names


def _switch_on(
    tree: dict[str, Any],
    named: list[str],
    complete: set[str],
    beside: list[str],
    registry: Registry,
    in_members: set[str],
) -> list[StandIn]:
    """Add the named plugins, and the loose ones of each group in which none of them is named.

    The `complete` groups get only the named ones, and a loose plugin `in_members` stays there.
    Returns the plugins that they replace.
    """
    picked_groups = complete | {
        registry.loose[name].group for name in named if name in registry.loose
    }
    loose = [name for name, plugin in registry.loose.items() if plugin.group not in picked_groups]
    loose = [name for name in loose if name not in in_members]
    wanted = dict.fromkeys([*loose, *named, *beside])
    added = list(map(registry.get, wanted))
    replaced = []
    for group in GROUP_HOOKS:
        section = tree[group]
        new = [plugin for plugin in added if plugin.group == group and plugin.name not in section]
        replacing = [
            plugin
            for plugin in new
            if not (group in _JOINING_GROUPS or plugin.name in beside or plugin.cls.beside is True)
        ]
        others = [name for name in section if name in registry and name not in wanted]
        for other in map(registry.get, others if replacing else ()):
            if rivals := tuple(p.name for p in replacing if p.own_hooks & other.own_hooks):
                entry = {other.name: section.pop(other.name)}
                for parameters in _fill_defaults(group, entry, registry).values():
                    replaced.append(StandIn(other, parameters, rivals))
        section |= {plugin.name: {} for plugin in new}
    return replaced


def _is_switch(override: Override) -> bool:
    group, *rest = override.key.split(".")
    return group in GROUP_HOOKS and len(rest) == 1 and not isinstance(override.value, dict)


def _apply(tree: dict[str, Any], override: Override, registry: Registry, prefix: str = "") -> None:
    *parents, last = parts = override.key.split(".")
    if re.match(r"hydra[./]", override.key):
        raise ConfigError(
            f"'{override.key}': there are no hydra keys here, only in `lsframework [-m] FILE`. "
            "An experiment has out=, launcher= and workers=."
        )
    if parts[0] not in tree:
        keys = [*tree, "members", "preset", "beside"]
        nested = [
            f"{group}.{name}.{parameter}"
            for group in GROUP_HOOKS
            for name in tree[group]
            if name in registry
            for parameter in registry.get(name).defaults
            if parameter == last
        ]
        hint = f" Did you mean '{nested[0]}'?" if nested else did_you_mean(parts[0], keys)
        raise ConfigError(f"Unknown key '{override.key}'.{hint}")
    if len(parts) > 2 and parts[0] in GROUP_HOOKS and _is_off(tree[parts[0]], parts[1]):
        return _pass_over(override, tree[parts[0]], registry, prefix)
    node = tree
    for depth, part in enumerate(parents):
        if not isinstance(node.get(part), dict):
            if depth != 1 or parents[0] not in GROUP_HOOKS:
                raise ConfigError(f"Unknown key '{override.key}': {part} has no keys of its own.")
            node[part] = {}
        node = node[part]
    if len(parts) == 2 and parts[0] in GROUP_HOOKS and last not in registry:
        raise _unknown_plugin(parts[0], last, node, registry)
    if override.deletes and parents:
        node.pop(last, None)
    elif isinstance(override.value, dict) and isinstance(node.get(last), dict):
        node[last] |= override.value
    elif not (_is_switch(override) and override.value in ON and not _is_off(node, last)):
        node[last] = override.value


def _is_off(section: dict[str, Any], name: str) -> bool:
    return section.get(name, False) in ("off", False)


def _pass_over(
    override: Override, section: dict[str, Any], registry: Registry, prefix: str
) -> None:
    """A parameter switches no plugin on: `-m tabu=off,reversal` must keep its run without tabu."""
    group, name, key = override.key.split(".", 2)
    if name not in registry:
        raise _unknown_plugin(group, name, section, registry)
    parameters = {} if override.deletes else {key: override.value}
    _checked(registry.get(name), _fill_defaults(group, {name: parameters}, registry)[name])
    cause = f"{prefix}{override.key} has no effect, because {name} is not active."
    warnings.warn(cause, UserWarning, stacklevel=1)


def _unknown_plugin(
    group: str, name: str, section: dict[str, Any], registry: Registry
) -> ConfigError:
    owners = [
        other for other in section if other in registry and name in registry.get(other).defaults
    ]
    hint = did_you_mean(name, registry.names()) or " `lsframework plugins` lists them."
    if owners:
        hint = f" Did you mean '{group}.{owners[0]}.{name}'?"
    return ConfigError(f"{group}.{name}: there is no plugin '{name}'.{hint}")


def _fill_defaults(group: str, section: dict[str, Any], registry: Registry) -> dict[str, Any]:
    filled = {}
    for name, parameters in section.items():
        if _is_off(section, name):
            continue
        if name not in registry:
            raise _unknown_plugin(group, name, section, registry)
        plugin = registry.get(name)
        if plugin.group != group:
            raise ConfigError(f"{group}.{name}: this plugin belongs in {plugin.group}.")
        if not isinstance(parameters, dict) and parameters not in ON:
            raise ConfigError(f"{group}.{name} must be on, off or parameters, not {parameters!r}.")
        filled[name] = plugin.defaults | (parameters if isinstance(parameters, dict) else {})
    return filled


def _checked(plugin: Registered, parameters: dict[str, Any]) -> Chosen:
    instance = Chosen(plugin, parameters).create()
    return Chosen(plugin, {p.name: getattr(instance, p.name) for p in parameters_of(plugin.cls)})
