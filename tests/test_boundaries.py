"""The core imports no plugin, and the built-in plugins use what a stranger's could."""

import ast
from pathlib import Path

import pytest

import lsframework.plugin

ROOT = Path(__file__).parent.parent
PLUGIN_FOLDERS = ("operators", "scorers", "strategies")


def nodes(folder):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            yield f"{file.relative_to(ROOT)}:{getattr(node, 'lineno', 0)}", node


def imports(folder):
    for place, node in nodes(folder):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((place, prefix + alias.name) for alias in node.names)


def test_the_core_imports_no_plugin():
    packages = {prefix + folder for folder in PLUGIN_FOLDERS for prefix in ("", "lsframework_")}
    assert [found for found in imports("lsframework") if found[1].split(".")[0] in packages] == []


@pytest.mark.parametrize("folder", PLUGIN_FOLDERS)
def test_plugins_import_only_the_public_api(folder):
    public = {f"lsframework.plugin.{name}" for name in lsframework.plugin.__all__}
    of_the_core = [found for found in imports(folder) if found[1].split(".")[0] == "lsframework"]
    assert of_the_core
    assert [found for found in of_the_core if found[1] not in public] == []


@pytest.mark.parametrize("folder", PLUGIN_FOLDERS)
def test_plugins_touch_no_private_attribute_but_their_own(folder):
    private = [
        (place, ast.unparse(node))
        for place, node in nodes(folder)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and ast.unparse(node.value) != "self"
    ]
    assert private == []
