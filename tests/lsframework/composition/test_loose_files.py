import sys
import time

import pytest
from plugin_files import QUBO, failure_of, plugin_file, run

import lsframework
from lsframework.native.compile import on_compile

PRINT_ONCE = "if self.is_new:\n    self.is_new = False\n    print({})"


@pytest.fixture
def compiled():
    """The names of what is compiled during the test."""
    names = []
    token = on_compile.set(names.append)
    yield names
    on_compile.reset(token)


@pytest.mark.parametrize("imported", ["from tools import number", "import tools"])
def test_an_edit_of_the_file_or_its_helper_takes_effect(tmp_path, capfd, monkeypatch, imported):
    def write(offset):
        call = "tools.number()" if imported == "import tools" else "number()"
        body = PRINT_ONCE.format(f"{call} + {offset}")
        return plugin_file(tmp_path, body, members="is_new = True", top=imported)

    helper = tmp_path / "tools.py"
    helper.write_text("def number():\n    return 1\n")
    # The user's script has imported the helper too.
    monkeypatch.syspath_prepend(tmp_path)
    own_import = __import__("tools")
    run(write(10))
    run(write(20))
    helper.write_text("def number():\n    return 2\n")
    run(tmp_path / "mine.py")
    assert sys.modules.pop("tools") is own_import
    assert capfd.readouterr().out.split() == ["11", "21", "22"]


def test_an_edit_recompiles_that_plugin_alone(tmp_path, compiled):
    run(plugin_file(tmp_path))
    compiled.clear()
    # No earlier run of this test has left this code in the cache.
    path = plugin_file(tmp_path, f"assert state.steps != {time.time_ns()}")
    run(path)
    run(path)
    assert compiled == ["Mine"]


def test_redefined_classes_helpers_and_constants_take_effect_as_in_a_notebook(tmp_path, capfd):
    body = PRINT_ONCE.format("helper() + OFFSET")
    cell = plugin_file(tmp_path, body, members="is_new = True").read_text()
    names = {"__name__": "__main__"}
    for code in (
        f"OFFSET = 10\ndef helper(): return 1\n{cell}",
        "def helper(): return 2",
        "OFFSET = 20",
        cell.replace("+ OFFSET", "- OFFSET"),
    ):
        exec(compile(code, "<cell>", "exec"), names)
        run(names["Mine"])
    assert capfd.readouterr().out.split() == ["11", "12", "22", "-18"]


def test_two_folders_may_have_helpers_of_one_name(tmp_path, capfd):
    files = []
    for name in ("first", "second"):
        (folder := tmp_path / name).mkdir()
        (folder / "shared_name.py").write_text(f"WORD = {name!r}")
        members = f"name = {name!r}\nis_new = True"
        top = "from shared_name import WORD"
        files.append(plugin_file(folder, PRINT_ONCE.format("WORD"), members=members, top=top))
    lsframework.solve(QUBO, plugins=files, max_steps=3, jit=False)
    assert capfd.readouterr().out.split() == ["first", "second"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, "does not exist"), ("x = 1", "no plugin"), ("raise SystemExit", "SystemExit")],
)
def test_a_file_without_a_plugin_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "mine.py").write_text(text)
    assert cause in failure_of(tmp_path / "mine.py")
