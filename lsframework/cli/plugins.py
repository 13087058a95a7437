"""`lsframework plugins [FILE ...]`: each plugin's kind, origin, summary, parameters and path."""

from __future__ import annotations

import inspect
from pathlib import Path

from lsframework.cli.arguments import Parser
from lsframework.composition.overrides import parse
from lsframework.composition.parameters import Parameter, parameters_of
from lsframework.composition.registry import GROUP_HOOKS, Registered, Registry
from lsframework.errors import PluginError
from lsframework.plugin import Plugin


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework plugins", "List the installed plugins, and those in the files.")
    parser.add_argument("files", nargs="*", metavar="FILE.py", default=[])
    files: list[str] = []
    for word in parser.parse_args(arguments).files:
        files += parse(word).value if word.startswith("plugins=") else [word]
    registry = Registry(files)
    plugins, broken = [], {}
    for name in registry.names():
        try:
            plugins.append(registry.get(name))
        except PluginError as error:
            broken[name] = str(error).splitlines()[:2]
    plugins.sort(key=lambda plugin: list(GROUP_HOOKS).index(plugin.group))

    width = max(map(len, ["name", *registry.names()])) + 2
    print(f"{'name':<{width}}{'kind':<14}origin")
    for plugin in plugins:
        print(f"\n{plugin.name:<{width}}{_kind(plugin):<14}{plugin.origin}")
        for line in [*_summary(plugin), *(_setting(plugin, p) for p in parameters_of(plugin.cls))]:
            print(f"    {line}")
        print(f"    class {_import_path(plugin, plugin.name in registry.loose)}")
    for name, lines in broken.items():
        print(f"\n{name:<{width}}broken", *lines, sep="\n    ")
    return 0


def _kind(plugin: Registered) -> str:
    return next(base for base in plugin.cls.__mro__ if Plugin in base.__bases__).__name__.lower()


def _import_path(plugin: Registered, is_loose: bool) -> str:
    """As an entry point spells it. A file goes by the name under which its neighbours import it."""
    module = plugin.cls.__module__
    if is_loose:
        file = Path(inspect.getfile(plugin.cls))
        module = file.parent.name if file.stem == "__init__" else file.stem
    return f"{module}:{plugin.cls.__qualname__}"


def _summary(plugin: Registered) -> list[str]:
    text = (plugin.cls.__doc__ or "").strip()
    # A dataclass without a docstring is given its signature.
    return [] if text.startswith(f"{plugin.cls.__name__}(") else text.splitlines()[:1]


def _setting(plugin: Registered, parameter: Parameter) -> str:
    """The override that sets the parameter to its default, then its type and range."""
    default = parameter.default
    text = {"None": "null", "True": "true", "False": "false"}.get(repr(default), default)
    limits = {"at least": parameter.minimum, "at most": parameter.maximum}
    notes = [f"{words} {limit}" for words, limit in limits.items() if limit is not None]
    key = f"{plugin.group}.{plugin.name}.{parameter.name}"
    return f"{key}={text}  ({', '.join([parameter.type, *notes])})"
