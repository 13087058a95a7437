import functools
import json
import re
import runpy
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml
from doc_blocks import throwaway_environment
from plugin_files import run

from lsframework import generators, testing
from lsframework.cli.main import main
from lsframework.composition.config import compose
from lsframework.composition.registry import GROUP_HOOKS, Registry


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


def test_the_package_installs_and_its_operator_works_on_the_example(tmp_path):
    assert main(["new-operator", "My-swap"]) == 0
    config = Path("My-swap/lsframework_my_swap/conf/operators/My-swap.yaml")
    config.write_text(config.read_text().replace("My-swap: {}", "My-swap: {tries: 5}"))
    commands = """
    pip install -q ./My-swap && rm -r My-swap
    lsframework operators=My-swap json=true max_steps=20000
    """
    environment = throwaway_environment(tmp_path / "environment")
    result = json.loads(subprocess.check_output(["sh", "-ec", commands], env=environment))
    assert list(result["operators"]) == ["sat", "exp", "inc", "free", "My-swap"]
    assert result["config"]["operators"]["My-swap"] == {"tries": 5}
    assert result["operators"]["My-swap"]["applied"] > 0
    command = "lsframework preset=best operators=My-swap --cfg job"
    config = yaml.safe_load(subprocess.check_output(["sh", "-ec", command], env=environment))
    assert config["operators"]["My-swap"] == {"tries": 5}
    assert "repair_chain" in config["operators"] and "sat" not in config["operators"]


@pytest.mark.parametrize(
    "problem",
    [generators.max_cut(200), generators.assignment(8), generators.quadratic_knapsack(100)],
    ids=lambda problem: problem.name,
)
def test_the_operator_works_on_binary_models(problem):
    main(["new-operator", "trial"])
    result = run("trial/lsframework_trial/__init__.py", problem, max_steps=3000)
    assert result.operators["trial"]["applied"] > 0


@pytest.mark.parametrize("name", ["class", "random", "State", "move", "e5", "two_opt-3", "y"])
def test_an_odd_name_gives_a_sound_package(name):
    assert main(["new-operator", name]) == 0
    project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
    module, cls = project["entry-points"]["lsframework"][name].split(":")
    assert Registry([Path(name, module, "__init__.py")]).get(name).cls.__name__ == cls
    assert project["dependencies"] == []


@pytest.mark.parametrize(
    "name",
    ["", "2opt", "a b", "../up", "a.b", "é", "a_", "x" * 41, "off", "True", "sat", "all", "conf"],
)
def test_a_bad_or_taken_name_is_refused(name, capsys):
    assert main(["new-operator", name]) == 2
    assert capsys.readouterr().err.startswith(f"error: '{name}' ")
    assert not list(Path().iterdir())


def test_nothing_is_overwritten(capsys):
    main(["new-operator", "trial"])
    (source := Path("trial/lsframework_trial/__init__.py")).write_text("my work")
    assert main(["new-operator", "trial"]) == 2
    assert "already exists" in capsys.readouterr().err and source.read_text() == "my work"


KINDS = "operator scorer weighting strategy selection tabu schedule neighborhood start presolve"


def test_there_is_a_scaffold_for_each_group():
    for group in GROUP_HOOKS:
        assert main(["new-plugin", group, f"my_{group}"]) == 0
        (source,) = Path(f"my_{group}").glob("*/__init__.py")
        assert Registry([source]).get(f"my_{group}").group == group


@pytest.mark.parametrize("kind", KINDS.split())
def test_the_test_of_each_kind_passes_and_the_printed_overrides_switch_it_on(
    kind, capsys, monkeypatch, few_models
):
    assert main(["new-plugin", kind, f"own-{kind}"]) == 0
    source = Path(f"own-{kind}/lsframework_own_{kind}/__init__.py")
    overrides = re.search("python -m lsframework (.*)", capsys.readouterr().out)[1].split()
    assert f"own-{kind}" in [one.plugin.name for one in compose(overrides, {}, [source]).plugins]

    monkeypatch.syspath_prepend(f"own-{kind}")
    # Compiling ten plugins would take minutes.
    quick = functools.partial(testing.check_plugin, jit=False, steps=4)
    monkeypatch.setattr(testing, "check_plugin", quick)
    names = runpy.run_path(f"own-{kind}/tests/test_own_{kind}.py")
    names[f"test_own_{kind}_keeps_the_rules_of_its_kind"]()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("stratgy mine", "Did you mean 'strategy'? The kinds: "),
        ("mine", "required: NAME"),
        ("start paper", "'paper' is taken"),
    ],
)
def test_a_wrong_call_is_refused(words, message, capsys):
    assert main(["new-plugin", *words.split()]) == 2
    assert message in capsys.readouterr().err and not list(Path().iterdir())


def test_a_plugin_may_be_called_like_its_kind():
    assert main(["new-plugin", "Neighbourhood", "neighborhood"]) == 0
    (source,) = Path("neighborhood").glob("*/__init__.py")
    assert "class MyNeighborhood(Neighborhood):" in source.read_text()
