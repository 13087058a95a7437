"""Every module path of a release still imports, with the names that its built-in plugins took."""

import subprocess
import sys
from pathlib import Path

import pytest

#: Release 0.2.0 no longer had these internal modules of 0.1.0.
DROPPED = {
    f"lsframework.{name}"
    for name in (
        *("cli.display", "cli.new_operator", "cli.reading", "config", "diagnosis", "dimod_models"),
        *("draft", "files", "hook_rules", "hookspecs", "loose_files", "outputs", "overrides"),
        *("parameters", "plot", "registry", "search.failure", "start", "substitution"),
    )
}
LINES = {
    line
    for path in Path(__file__).parent.glob("*/imports.txt")
    for line in path.read_text().splitlines()
    if line not in DROPPED
}
PRINT_WHAT_IS_LOST = """
import importlib, importlib.util, sys

for line in sys.stdin:
    path, *names = line.split()
    try:
        if path.endswith(".__main__"):
            assert importlib.util.find_spec(path), "not found"
        else:
            module = importlib.import_module(path)
            lost = [name for name in names if not hasattr(module, name)]
            assert not lost, lost
    except Exception as error:
        print(path, repr(error))
"""


def package_of(line):
    return line.split()[0].partition(".")[0]


@pytest.mark.parametrize("package", sorted(set(map(package_of, LINES))))
def test_no_import_path_is_lost(package):
    """In a new process, since an old path must work before anything else was imported."""
    lines = sorted((line for line in LINES if package_of(line) == package), reverse=True)
    words = [sys.executable, "-P", "-c", PRINT_WHAT_IS_LOST]
    assert subprocess.check_output(words, input="\n".join(lines), text=True) == ""
