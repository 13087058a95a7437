"""`lsframework new-plugin KIND NAME`: writes the folder NAME, a package with a working plugin."""

from __future__ import annotations

import importlib.util
import re
import shutil
import string
from importlib import resources
from pathlib import Path

from lsframework import plugin
from lsframework.cli.arguments import Parser
from lsframework.composition.overrides import ConfigFiles
from lsframework.composition.registry import Registry
from lsframework.errors import ConfigError, did_you_mean

_GROUPS = {name.lower(): cls.group for name, cls in vars(plugin).items() if hasattr(cls, "group")}
_IDLE_IN_THE_DEFAULT = ("schedule", "neighborhood")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "${module}/__init__.py": "${kind}.py",
    "tests/test_${word}.py": "test.py",
}
# In any other group, such a file would take the place of all the group's plugins.
_OPERATOR_FILES = {"${module}/conf/operators/${name}.yaml": "config.yaml"}
# Hydra or YAML would take these for a value or a keyword.
_RESERVED = {
    *("on", "off", "yes", "no", "true", "false", "none", "null", "nan", "inf"),
    *("defaults", "lsframework"),
}
_LONGEST_NAME = 40

_NEXT_STEPS = """\
Wrote the package {name}/. The {kind} is in {name}/{module}/__init__.py.

  pip install -e ./{name}
  python -m lsframework {overrides}
  python -m pytest {name}"""
_NAME_HELP = "of the plugin, and of the new folder"


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework new-plugin", "Write a package with a new plugin.")
    parser.add_argument("kind", metavar="KIND", help=", ".join(_GROUPS))
    parser.add_argument("name", metavar="NAME", help=_NAME_HELP)
    given = parser.parse_args(arguments)
    return _scaffold(_kind_called(given.kind), given.name)


def new_operator(arguments: list[str]) -> int:
    parser = Parser("lsframework new-operator", "Write a package with a new operator.")
    parser.add_argument("name", metavar="NAME", help=_NAME_HELP)
    return _scaffold("operator", parser.parse_args(arguments).name)


def _kind_called(word: str) -> str:
    for kind, group in _GROUPS.items():
        if word.lower().replace("neighbour", "neighbor") in (kind, group):
            return kind
    hint = did_you_mean(word, _GROUPS)
    raise ConfigError(f"'{word}' is no kind of plugin.{hint} The kinds: {', '.join(_GROUPS)}.")


def _scaffold(kind: str, name: str) -> int:
    word, group = name.lower().replace("-", "_"), _GROUPS[kind]
    suffix = "Move" if kind == "operator" else kind.title()
    fields = {
        "kind": kind,
        "name": name,
        "word": word,
        "module": f"lsframework_{word}",
        "distribution": f"lsframework-{word.replace('_', '-')}",
        "cls": (word.title().replace("_", "").removesuffix(suffix) or "My") + suffix,
        "overrides": "preset=best " * (kind in _IDLE_IN_THE_DEFAULT) + f"{group}={name}",
    }
    _check_name(name, group, fields["module"])
    _write_package(Path(name), _FILES | (_OPERATOR_FILES if kind == "operator" else {}), fields)
    print(_NEXT_STEPS.format(**fields))
    return 0


def _check_name(name: str, group: str, module: str) -> None:
    if len(name) > _LONGEST_NAME or not re.fullmatch(r"[a-zA-Z]([_-]?[a-zA-Z0-9])*", name):
        raise ConfigError(
            f"'{name}' cannot name a plugin. Use up to {_LONGEST_NAME} ASCII letters and "
            "digits, a letter first, with single _ or - between them, as in my_swap."
        )
    taken = {other.lower() for other in (*Registry().names(), *ConfigFiles().options(group))}
    if name.lower() in _RESERVED:
        raise ConfigError(f"'{name}' is a reserved word. Choose another name.")
    if name.lower() in taken:
        raise ConfigError(f"'{name}' is taken by a plugin or a config option. Choose another name.")
    if importlib.util.find_spec(module):
        raise ConfigError(f"'{name}' is taken by the package {module}. Choose another name.")


def _write_package(folder: Path, files: dict[str, str], fields: dict[str, str]) -> None:
    def fill(text: str) -> str:
        return string.Template(text).substitute(fields)

    templates = resources.files("lsframework.cli") / "scaffold"
    try:
        folder.mkdir()
    except FileExistsError:
        raise ConfigError(f"{folder} already exists. Move it, or choose another name.") from None
    except OSError as error:
        raise ConfigError(f"Cannot create {folder}: {error.strerror}.") from None
    try:
        for target, source in files.items():
            path = folder / fill(target)
            text = (templates / f"{fill(source)}.template").read_text("utf-8")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(fill(text), "utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise ConfigError(f"Cannot write {folder}: {error.strerror}.") from None
