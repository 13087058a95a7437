"""`lsframework new-operator NAME`: writes the folder NAME, a package with a working operator."""

from __future__ import annotations

import importlib.util
import re
import shutil
import string
from importlib import resources
from pathlib import Path

from lsframework.cli.arguments import Parser
from lsframework.errors import ConfigError
from lsframework.overrides import ConfigFiles
from lsframework.registry import Registry

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "${module}/__init__.py": "operator.py",
    "${module}/conf/operators/${name}.yaml": "config.yaml",
    "tests/test_${word}.py": "test.py",
}
# Hydra or YAML would take these for a value or a keyword.
_RESERVED = {
    *("on", "off", "yes", "no", "true", "false", "none", "null", "nan", "inf"),
    *("defaults", "lsframework"),
}
_LONGEST_NAME = 40

_NEXT_STEPS = """\
Wrote the package {name}/. The operator is in {name}/{module}/__init__.py.

  pip install -e ./{name}
  python -m lsframework operators={name}
  python -m pytest {name}"""


def main(arguments: list[str]) -> int:
    parser = Parser("lsframework new-operator", "Write a package with a new operator.")
    parser.add_argument("name", metavar="NAME", help="of the operator, and of the new folder")
    name = parser.parse_args(arguments).name
    word = name.lower().replace("-", "_")
    fields = {
        "name": name,
        "word": word,
        "module": f"lsframework_{word}",
        "distribution": f"lsframework-{word.replace('_', '-')}",
        "cls": f"{word.title().replace('_', '').removesuffix('Move')}Move",
    }
    _check_name(name, fields["module"])
    _write_package(Path(name), fields)
    print(_NEXT_STEPS.format(**fields))
    return 0


def _check_name(name: str, module: str) -> None:
    if len(name) > _LONGEST_NAME or not re.fullmatch(r"[a-zA-Z]([_-]?[a-zA-Z0-9])*", name):
        raise ConfigError(
            f"'{name}' cannot name an operator. Use up to {_LONGEST_NAME} ASCII letters and "
            "digits, a letter first, with single _ or - between them, as in my_swap."
        )
    taken = {other.lower() for other in (*Registry().names(), *ConfigFiles().options("operators"))}
    if name.lower() in _RESERVED:
        raise ConfigError(f"'{name}' is a reserved word. Choose another name.")
    if name.lower() in taken:
        raise ConfigError(f"'{name}' is taken by a plugin or a config option. Choose another name.")
    if importlib.util.find_spec(module):
        raise ConfigError(f"'{name}' is taken by the package {module}. Choose another name.")


def _write_package(folder: Path, fields: dict[str, str]) -> None:
    templates = resources.files("lsframework.cli") / "scaffold"
    try:
        folder.mkdir()
    except FileExistsError:
        raise ConfigError(f"{folder} already exists. Move it, or choose another name.") from None
    except OSError as error:
        raise ConfigError(f"Cannot create {folder}: {error.strerror}.") from None
    try:
        for target, source in _FILES.items():
            path = folder / string.Template(target).substitute(fields)
            text = (templates / f"{source}.template").read_text("utf-8")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(string.Template(text).substitute(fields), "utf-8")
    except OSError as error:
        shutil.rmtree(folder, ignore_errors=True)
        raise ConfigError(f"Cannot write {folder}: {error.strerror}.") from None
