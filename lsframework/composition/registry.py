"""Finds plugins by name: installed ones, loose files, and classes from a script."""

from __future__ import annotations

import functools
import inspect
import os
import re
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib import metadata
from types import SimpleNamespace
from typing import Any

import pluggy

from lsframework.composition import hookspecs
from lsframework.composition.diagnosis import describe_failure, place_of, plugin_error
from lsframework.composition.hook_rules import mistake_in
from lsframework.composition.kinds import Plugin
from lsframework.composition.loose_files import load_module
from lsframework.composition.parameters import parameters_of
from lsframework.errors import PluginError, did_you_mean
from lsframework.native.annotations import signature_of
from lsframework.native.plain import unwrapped

ENTRY_POINT_GROUP = "lsframework"
#: The config groups, in the order in which their plugins are numbered, with each one's own hooks.
GROUP_HOOKS = {
    "operators": hookspecs.OperatorHooks,
    "neighborhoods": hookspecs.NeighborhoodHooks,
    "scorers": hookspecs.ScorerHooks,
    "weighting": hookspecs.WeightingHooks,
    "strategies": hookspecs.StrategyHooks,
    "selection": hookspecs.SelectionHooks,
    "tabu": hookspecs.TabuHooks,
    "schedule": hookspecs.ScheduleHooks,
    "start": hookspecs.StartHooks,
    "presolve": hookspecs.PresolveHooks,
}

_KINDS = "subclasses of Operator, Strategy or another kind from lsframework.plugin"
# The built-ins of release 0.1.0. A user's plugin may have had any other name before we took it.
_RESERVED_NAMES = re.compile(
    "sat|exp|inc|free|count|magnitude|progress|additive|paws|satisfying|optimization|bms|reversal|"
    "repair_chain|group_relabel|group_exchange|group_cascade|triangle_star|penalized|oscillating|"
    "metropolis|spin_replicas|dual_pricing|enumeration"
)

# A plugin that is older than these hooks may have a member of the same name.
_LATER_HOOKS = ("after_move", "on_outcome", "adaptive_rule")

PluginSource = str | os.PathLike[str] | type[Plugin] | Plugin


@dataclass(frozen=True)
class Registered:
    """A plugin class that passed its checks."""

    name: str
    cls: type[Plugin]
    origin: str
    hooks: tuple[str, ...]
    defaults: dict[str, Any] = field(default_factory=dict)
    #: The member of the config that has it for itself, if any. `name` is then MEMBER.NAME.
    member: str = ""

    def within(self, member: str) -> Registered:
        return replace(self, name=f"{member}.{self.name}", member=member)

    @property
    def bare_name(self) -> str:
        return self.name.removeprefix(f"{self.member}.")

    @property
    def key(self) -> str:
        """Where it stands in the config."""
        return f"members.{self.member}." * bool(self.member) + f"{self.group}.{self.bare_name}"

    @property
    def group(self) -> str:
        return self.cls.group

    @property
    def own_hooks(self) -> set[str]:
        """The hooks that make it a plugin of its kind."""
        return set(self.hooks) & set(hookspecs.hook_names(GROUP_HOOKS[self.group]))


class Registry:
    """An installed plugin is imported when first asked for, so a broken one harms no other run."""

    def __init__(self, sources: Iterable[PluginSource] = ()) -> None:
        self._installed: dict[str, list[metadata.EntryPoint]] = {}
        for entry in _entry_points(tuple(_stamp(f) for f in sys.path if isinstance(f, str))):
            self._installed.setdefault(entry.name, []).append(entry)
        #: The new name of each built-in that has left its own to a user's plugin.
        self.aliases: dict[str, str] = {}
        for name in [name for name, entries in self._installed.items() if entries[1:]]:
            self._vacate(name)
        self.loose: dict[str, Registered] = {}
        self._loaded: dict[str, Registered] = {}
        for source in sources:
            if isinstance(source, str | os.PathLike):
                self._add_file(source)
            else:
                self._add_loose(source)

    def names(self) -> list[str]:
        return [*self._installed, *(name for name in self.loose if name not in self._installed)]

    def __contains__(self, name: object) -> bool:
        return name in self.loose or name in self._installed

    def get(self, name: str) -> Registered:
        if name in self.loose:
            return self.loose[name]
        if name not in self._loaded:
            self._loaded[name] = self._load_installed(name)
        return self._loaded[name]

    def _vacate(self, name: str) -> None:
        entries = self._installed[name]
        built_in = [entry for entry in entries if _origin(entry) == "lsframework"]
        if built_in and not _RESERVED_NAMES.fullmatch(name):
            self.aliases[name] = f"builtin_{name}"
            self._installed[self.aliases[name]] = built_in
            self._installed[name] = [one for one in entries if _origin(one) != "lsframework"]

    def _load_installed(self, name: str) -> Registered:
        entry, *others = self._installed[name]
        if others:
            raise _name_clash(name, _package_and_class(entry), _package_and_class(others[0]))
        try:
            cls = entry.load()
        except (Exception, SystemExit) as error:
            raise describe_failure(
                f"Plugin '{name}' ({entry.value}) failed to load", error
            ) from error
        return _register(name, cls, _origin(entry))

    def _add_file(self, path: str | os.PathLike[str]) -> None:
        module = load_module(path)
        classes = [
            value
            for value in vars(module).values()
            if _is_plugin_class(value)
            and value.__module__ == module.__name__
            and not value.__name__.startswith("_")
        ]
        if not classes:
            raise PluginError(
                f"{path} defines no plugin. Subclass Operator, Scorer, Weighting or Strategy "
                "from lsframework.plugin."
            )
        for cls in classes:
            is_shared_base = any(cls in other.__mro__[1:] for other in classes)
            own_hooks = hookspecs.hook_names(GROUP_HOOKS[cls.group])
            if not is_shared_base or any(hasattr(cls, hook) for hook in own_hooks):
                self._add_loose(cls)

    def _add_loose(self, source: Any) -> None:
        cls = type(source) if isinstance(source, Plugin) else source
        if not _is_plugin_class(cls):
            raise PluginError(f"plugins takes files, and instances or {_KINDS}, not {source!r}.")
        path = f"{cls.__module__}:{cls.__qualname__}"
        installed = [n for n, found in self._installed.items() for e in found if e.value == path]
        name = vars(cls).get("name") or [*installed, _snake_case(cls.__name__)][0]
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
            what = f"{name!r} is no name for a plugin: use letters, digits, _ and -."
            raise plugin_error(what, place_of(cls))
        plugin = _register(name, cls, place_of(cls))
        if isinstance(source, Plugin):
            plugin.defaults.update({key: getattr(source, key) for key in plugin.defaults})
        if name in self.loose and repr(self.loose[name]) != repr(plugin):
            raise _name_clash(name, self.loose[name].origin, plugin.origin)
        if name in self._installed and name not in installed:
            self._vacate(name)
        for entry in self._installed.get(name, ()):
            if entry.value != path:
                raise _name_clash(name, _package_and_class(entry), plugin.origin)
        self.loose[name] = plugin


def _stamp(folder: str) -> tuple[str, int]:
    """Installing a package changes the time of its folder."""
    try:
        return os.path.abspath(folder), os.stat(folder or ".").st_mtime_ns
    except OSError:
        return folder, 0


@functools.lru_cache(maxsize=1)
def _entry_points(search_path: tuple[tuple[str, int], ...]) -> metadata.EntryPoints:
    return metadata.entry_points(group=ENTRY_POINT_GROUP)


def plugin_manager(*groups: str) -> pluggy.PluginManager:
    """A manager that knows the hooks of plugins in these groups."""
    manager = pluggy.PluginManager("lsframework")
    for specification in (hookspecs.PluginHooks, *(GROUP_HOOKS[group] for group in groups)):
        manager.add_hookspecs(specification)
    return manager


@functools.lru_cache(maxsize=64)
def implementers_among(classes: tuple[type[Plugin], ...]) -> dict[str, list[int]]:
    """For each compiled hook, the positions of the classes that have it."""
    manager = plugin_manager(*GROUP_HOOKS)
    for position, cls in enumerate(classes):
        # Only the methods, since older versions of pluggy would evaluate each property.
        bare, members = cls.__new__(cls), inspect.getmembers(cls, inspect.isroutine)
        methods = {name: getattr(bare, name) for name, member in members if callable(member)}
        manager.register(SimpleNamespace(**methods), str(position))
    manager.check_pending()
    # The config's order counts, not pluggy's.
    return {
        hook: sorted(int(one.plugin_name) for one in getattr(manager.hook, hook).get_hookimpls())
        for hook in hookspecs.COMPILED_HOOKS
    }


def _register(name: str, cls: Any, origin: str) -> Registered:
    if not _is_plugin_class(cls):
        raise PluginError(f"Plugin '{name}' of {origin} is not among the {_KINDS}.")
    defaults = {parameter.name: parameter.default for parameter in parameters_of(cls)}
    return Registered(name, cls, origin, _checked_hooks(name, cls), defaults)


@functools.lru_cache(maxsize=256)
def _checked_hooks(name: str, cls: type[Plugin]) -> tuple[str, ...]:
    def fault(where: Any, text: str) -> PluginError:
        return plugin_error(f"Plugin '{name}': {text}", place_of(where))

    manager, specification = plugin_manager(cls.group), GROUP_HOOKS[cls.group]
    common = () if cls.group == "presolve" else (hookspecs.PluginHooks,)
    known = hookspecs.hook_names(*common, specification)
    for late in _LATER_HOOKS:
        if late in known and hasattr(cls, late) and not hookspecs.has_hook(cls, late):
            known = tuple(hook for hook in known if hook != late)
            warnings.warn(f"Plugin '{name}': {late} is ignored without @hookimpl.", stacklevel=1)
    hooks = []
    for hook in known:
        if hasattr(cls, hook) and not inspect.isfunction(inspect.getattr_static(cls, hook)):
            raise fault(cls, f"{hook} must be a plain method with no decorator but @hookimpl.")
    methods = dict(inspect.getmembers_static(cls, inspect.isfunction))
    for hook, method in methods.items():
        is_marked = manager.parse_hookimpl_opts(cls, hook) is not None
        if is_marked and hook not in known:
            hint = did_you_mean(hook, known) or f" They are {', '.join(known)}."
            raise fault(method, f"'{hook}' is not a hook of {cls.group}.{hint}")
        if hook in known:
            expected = ["self", *getattr(manager.hook, hook).spec.argnames]
            code = unwrapped(method).__code__
            if not is_marked:
                raise fault(method, f"'{hook}' is a hook: decorate it with @hookimpl.")
            is_plain = code.co_argcount == len(expected)
            if list(signature_of(method).parameters) != expected or not is_plain:
                raise fault(method, f"the signature must be {hook}({', '.join(expected)}).")
            if mistake := mistake_in(hook, unwrapped(method)):
                raise fault(method, mistake)
            hooks.append(hook)
    own_hooks = [hook for hook in hookspecs.hook_names(specification) if hook != "on_outcome"]
    if not set(hooks) & set(own_hooks):
        for unmarked in methods.keys() - hooks:
            if hint := did_you_mean(unmarked, own_hooks):
                raise fault(methods[unmarked], f"'{unmarked}' is not a hook of {cls.group}.{hint}")
        raise fault(cls, f"it implements none of the hooks {', '.join(own_hooks)}.")
    if ("count_slots" in hooks) != ("move_at" in hooks):
        raise fault(cls, "count_slots and move_at work only together.")
    return tuple(hooks)


def _is_plugin_class(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Plugin) and hasattr(value, "group")


def _origin(entry: metadata.EntryPoint) -> str:
    return _name_of(entry.dist) if entry.dist else entry.value


@functools.lru_cache(maxsize=64)
def _name_of(package: metadata.Distribution) -> str:
    """Reading it parses the package's whole README."""
    return package.name


def _package_and_class(entry: metadata.EntryPoint) -> str:
    return f"{entry.value} of the installed package {_origin(entry)}"


def _name_clash(name: str, first: str, second: str) -> PluginError:
    return plugin_error(f"Two plugins are named '{name}'. Rename one:", f"{first}\n  {second}")


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
