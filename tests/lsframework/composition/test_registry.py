import sys

import pytest
from plugin_files import QUBO, failure_of, plugin_file, run

import lsframework
from lsframework.cli.main import main
from lsframework.composition.config import compose
from lsframework.plugin import Operator, Tabu, hookimpl, parameter
from lsframework_operators.free import FreeMove


class Sized(Operator):
    """Has a size."""

    size: int = parameter(3, minimum=1, maximum=9)

    @hookimpl
    def random_move(self, state):
        pass


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a distribution with these entry points visible."""

    def install(package, **entry_points):
        (folder := tmp_path / f"{package}-1.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
        lines = [f"{name} = {target}" for name, target in entry_points.items()]
        (folder / "entry_points.txt").write_text("\n".join(["[lsframework]", *lines]))
        monkeypatch.syspath_prepend(tmp_path)

    return install


def groups(*overrides, plugins=()):
    return compose(overrides, {}, plugins).as_dict()


def test_parameters_come_from_the_class_the_instance_or_the_config():
    class Larger(Sized):
        size = 5

    assert groups(plugins=[Sized])["operators"]["sized"] == {"size": 3}
    assert groups(plugins=[Larger])["operators"]["larger"] == {"size": 5}
    assert groups(plugins=[Sized(size=4)])["operators"]["sized"] == {"size": 4}
    assert groups("operators.sized.size=6", plugins=[Sized])["operators"]["sized"] == {"size": 6}
    with pytest.raises(lsframework.ConfigError, match="at most 9"):
        groups("operators.larger.size=10", plugins=[Larger])


@pytest.mark.parametrize(
    ("override", "cause"),
    [("size=0", "at least 1"), ("size=1.5", "an integer"), ("siz=2", "Did you mean 'size'")],
)
def test_a_bad_parameter_is_refused(override, cause):
    with pytest.raises(lsframework.ConfigError, match=cause):
        groups(f"operators.sized.{override}", plugins=[Sized])


def test_an_operator_joins_and_another_kind_replaces():
    class Lenient(Tabu):
        @hookimpl
        def is_tabu(self, state, move):
            return False

    config = groups(plugins=[Sized, Lenient])
    assert list(config["operators"]) == ["sat", "exp", "inc", "free", "sized"]
    assert list(config["tabu"]) == ["lenient"]


def test_an_installed_class_keeps_its_name():
    assert groups(plugins=[FreeMove]) == groups()


def test_a_base_class_without_hooks_is_no_plugin(tmp_path):
    path = plugin_file(tmp_path, top="class Base(Operator):\n    size: int = 2", base="Base")
    assert groups(plugins=[path])["operators"]["mine"] == {"size": 2}


def test_two_plugins_of_one_name_are_both_located(tmp_path):
    path = plugin_file(tmp_path, members="name = 'sized'")
    with pytest.raises(lsframework.PluginError, match="Two plugins are named 'sized'") as caught:
        groups(plugins=[Sized, path])
    assert f"{path}:6" in str(caught.value) and f"{__file__}:13" in str(caught.value)
    assert "FreeMove" in failure_of(plugin_file(tmp_path, members="name = 'free'"))


@pytest.mark.parametrize("source", [len, 3, dict])
def test_what_is_no_plugin_is_refused(source):
    assert "subclasses of Operator" in failure_of(source)


def test_an_unmarked_misspelt_hook_is_recognised():
    class Typo(Operator):
        def random_moves(self, state):
            pass

    assert "Did you mean 'random_move'?" in failure_of(Typo)


def test_a_broken_installed_plugin_harms_only_its_own_runs(tmp_path, install, capsys):
    (tmp_path / "broken_plugin.py").write_text("x = 1\nraise RuntimeError('no licence')\n")
    install("first", broken="broken_plugin:Broken", twice="json:loads", odd="json:loads")
    install("second", twice="json:dumps")
    assert run(Sized, jit=False, max_steps=3).objective is not None
    for name, cause in [
        ("broken", r"no licence\n.*broken_plugin.py:2"),
        ("twice", "Two plugins"),
        ("odd", "subclasses of Operator"),
    ]:
        with pytest.raises(lsframework.PluginError, match=cause):
            lsframework.solve(QUBO, [f"operators={name}"])
    assert main(["plugins"]) == 0
    listing = capsys.readouterr().out
    assert "no licence" in listing and "selection.bms.t=100" in listing


def test_an_installed_plugin_keeps_a_name_that_a_later_built_in_has(tmp_path, install):
    plugin_file(tmp_path).rename(tmp_path / "older_package.py")
    install("older", row_weighting="older_package:Mine")
    config = groups("preset=best", "operators=row_weighting")
    assert "row_weighting" in config["operators"]
    assert "builtin_row_weighting" in config["strategies"]


def test_a_list_is_complete_for_loose_plugins_too():
    def operators(choice):
        return list(groups(f"operators={choice}", plugins=[Sized])["operators"])

    assert operators("[sized]") == operators("[]") == operators("off") == ["sized"]
    assert operators("[sat,sized]") == ["sat", "sized"]
    assert operators("sized") == [*groups()["operators"], "sized"]
    with pytest.warns(UserWarning, match="sized is not active"):
        assert operators("[sat]") == ["sat"]
    assert "sized" in groups("operators=sat", "operators.sized=on", plugins=[Sized])["operators"]


def test_an_entry_of_the_search_path_that_is_no_string_is_ignored(tmp_path, monkeypatch):
    expected = groups()
    monkeypatch.setattr("sys.path", [*sys.path, tmp_path, None])
    assert groups() == expected
