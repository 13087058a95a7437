"""All that a release's interface.json lists is still there, unchanged. Additions are free."""

import contextlib
import csv
import functools
import importlib
import inspect
import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from command_line import command

import lsframework
from lsframework import plugin
from lsframework.experiments.outside import Attempt, OutsideSolver

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(HERE.glob("*/interface.json"))
}
MODEL = HERE / "180ced9" / "stored" / "knapsack.lp"
SHORT = ("jit=false", "max_steps=50")

each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def each_entry(section):
    """Runs a test with each `name` of the section, and what was `released` under that name."""
    cases = {}
    for commit, release in RELEASES.items():
        for entry in release[section].items():
            if entry not in cases.values():
                cases[f"{commit}-{entry[0]}"] = entry
    return pytest.mark.parametrize(("name", "released"), cases.values(), ids=cases)


def listed(section):
    """The names that any release has in this section."""
    return sorted({name for release in RELEASES.values() for name in release.get(section, ())})


def find(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def assert_takes_the_same_calls(function, released):
    """`released` is a signature without annotations, such as `(a, b=1)`. `...` is any default."""
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None", {"inf": float("inf")}))
    new = inspect.signature(function).parameters
    for place, (name, was) in enumerate(old.parameters.items()):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert was.kind in [now.kind for now in new.values()], name
            continue
        assert name in new
        if was.kind == was.KEYWORD_ONLY:
            assert new[name].kind in (was.KEYWORD_ONLY, was.POSITIONAL_OR_KEYWORD), name
        else:
            assert (list(new).index(name), new[name].kind) == (place, was.kind), name
        if was.default is Ellipsis:
            assert new[name].default is not was.empty, name
        elif was.default is not was.empty:
            assert new[name].default == was.default, name
    for name in new.keys() - old.parameters.keys():
        is_variadic = new[name].kind in (new[name].VAR_POSITIONAL, new[name].VAR_KEYWORD)
        assert is_variadic or new[name].default is not new[name].empty, f"{name} needs a default"


def assert_has(instance, members):
    assert [name for name in members if not hasattr(instance, name.partition("(")[0])] == []
    for member in members:
        name, bracket, rest = member.partition("(")
        if bracket:
            assert_takes_the_same_calls(getattr(instance, name), bracket + rest)


def assert_contains(new, old):
    """Mappings may have gained keys, at any depth."""
    for key, value in old.items():
        if isinstance(value, dict):
            assert_contains(new[key], value)
        else:
            assert new[key] == value, key


@functools.cache
def config(*words):
    outcome = command(*words, "--cfg", "job")
    assert outcome.code == 0, outcome.err
    return yaml.safe_load(outcome.out)


@each_entry("modules")
def test_a_public_module_keeps_its_names_and_signatures(name, released):
    module = importlib.import_module(name)
    assert_has(module, released)
    names = {member.partition("(")[0] for member in released}
    assert names <= set(getattr(module, "__all__", names))


@each_entry("helpers")
def test_the_helpers_of_built_in_plugins_keep_their_paths(name, released):
    assert_has(importlib.import_module(name), released)


@each_release
def test_constants_and_base_classes(release):
    assert (plugin.NO_MOVE, plugin.TOLERANCE) == (-1, 1e-6)
    for path, bases in release["bases"].items():
        for base in bases:
            assert issubclass(find(path), find(base)), path


@each_release
def test_the_state_keeps_its_members(release):
    seen = []

    class Inspector(plugin.Operator):
        @plugin.hookimpl
        def setup(self, state):
            assert_has(state, release["state"])
            seen.append(isinstance(state, plugin.State))

        @plugin.hookimpl
        def random_move(self, state):
            pass

    lsframework.solve(lsframework.read(MODEL), SHORT, plugins=[Inspector])
    assert seen == [True]


@pytest.fixture(scope="module")
def instances():
    problem, solutions = lsframework.read(MODEL), []
    result = lsframework.solve(problem, SHORT, callback=solutions.append)
    return {
        "Problem": problem,
        "Terms": problem.objective_quadratic,
        "Evaluation": problem.evaluate(result.x),
        "Model": lsframework.Model(),
        "Result": result,
        "Improvement": result.history[-1],
        "Solution": solutions[-1],
        "OutsideSolver": OutsideSolver(),
        "Attempt": Attempt(problem, 1.0, 1),
        "Variable": lsframework.Model().binary("x"),
        "Reduction": plugin.Reduction(problem),
        "Operator": plugin.Operator(),
        "Sampler": find("lsframework.interfaces.dimod:Sampler")(),
        "PyomoSolver": find("lsframework.interfaces.pyomo:Solver")(),
    }


@each_entry("members")
def test_an_object_keeps_its_members(name, released, instances):
    assert_has(instances[name], released)


@pytest.mark.parametrize(
    ("commit", "kind"),
    [(commit, kind) for commit in RELEASES for kind in RELEASES[commit]["hooks"]],
)
def test_hooks_keep_their_names_and_arguments(commit, kind, tmp_path):
    def listing(hooks):
        lines = [f"from lsframework.plugin import {kind}, hookimpl", f"class Mine({kind}):"]
        for hook, value in hooks.items():
            lines += ["    @hookimpl", f"    def {hook}:", f"        return {value}"]
        (tmp_path / "mine.py").write_text("\n".join(lines) + "\n")
        return command("plugins", tmp_path / "mine.py")

    common = {} if kind == "Presolve" else RELEASES[commit]["common_hooks"]
    hooks = common | RELEASES[commit]["hooks"][kind]
    outcome = listing(hooks)
    assert outcome.code == 0, outcome.err
    assert re.search(rf"^mine +{kind.lower()}", outcome.out, re.MULTILINE)
    assert listing(hooks | {"no_such_hook(self, state)": ""}).code == 2


@each_entry("plugins")
def test_a_plugin_keeps_its_path_parameters_and_methods(name, released):
    cls, group = find(released["path"]), released["group"]
    assert metadata.entry_points(group="lsframework")[name].load() is cls
    assert cls.group == group
    assert {key: getattr(cls(), key) for key in released["parameters"]} == released["parameters"]
    assert [method for method in released["methods"] if not hasattr(cls, method)] == []
    words = [f"{group}.{name}.{key}={value}" for key, value in released["parameters"].items()]
    assert_contains(config(f"{group}.{name}=on", *words)[group][name], released["parameters"])


def test_outside_solvers_keep_their_names():
    installed = metadata.entry_points(group="lsframework.solvers")
    for name in listed("solvers"):
        assert issubclass(installed[name].load(), OutsideSolver)


def test_extras_keep_their_names():
    assert set(metadata.metadata("lsframework").get_all("Provides-Extra")) >= set(listed("extras"))


@each_release
def test_the_default_config(release):
    assert_contains(config(), release["config"])
    for name in release["limits"]:
        assert config(f"limits.{name}=1000")["limits"][name] == 1000
        assert lsframework.read(MODEL, **{name: 1000}).n_variables == 3


@each_entry("options")
def test_an_option_of_a_group(name, released):
    """The options that make up `preset=best` may choose other plugins."""
    group, chosen = name.partition("=")[0], config(name)
    if released is None:
        assert chosen != config()
    else:
        assert list(chosen[group]) == released


@pytest.mark.parametrize("name", listed("experiments"))
def test_an_experiment_keeps_its_name_and_keys(name):
    definition = config(f"experiment={name}")
    assert definition["title"] == name
    assert set(definition) >= set(listed("experiment_keys"))


def test_report_sections_and_launchers():
    sections = listed("reports")
    assert config("experiment=stability", f"reports=[{','.join(sections)}]")["reports"] == sections
    for name in listed("launchers"):
        assert config("experiment=stability", f"launcher={name}")["launcher"] == name


@each_entry("commands")
def test_a_command_keeps_its_arguments(name, released, capsys):
    with contextlib.suppress(SystemExit):
        metadata.entry_points(group="console_scripts")["lsframework"].load()([name, "--help"])
    text = capsys.readouterr().out
    assert [word for word in released if word not in text] == []


@pytest.mark.parametrize(
    ("cfg", "folder", "name", "sweep"),
    [("-c", "-cd", "-cn", "-m"), ("--cfg", "--config-dir", "--config-name", "--multirun")],
)
def test_flags(cfg, folder, name, sweep, tmp_path):
    (tmp_path / "mine.yaml").write_text(command("seed=7", cfg, "job", "--resolve").out)
    assert config(folder, tmp_path, name, "mine")["seed"] == 7
    experiment = command("experiment=stability", folder, tmp_path, cfg, "job", "--resolve")
    assert yaml.safe_load(experiment.out)["title"] == "stability"
    lines = command(sweep, MODEL, *SHORT, "seed=1,2", "json=true").out.splitlines()
    assert [json.loads(line)["config"]["seed"] for line in lines] == [1, 2]


@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.parametrize("name", ["mine", "config"])
def test_a_copy_of_the_released_config_takes_a_preset(name, commit, tmp_path):
    (tmp_path / f"{name}.yaml").write_text((HERE / commit / "stored" / "config.yaml").read_text())
    for words in ([], ["preset=best"], ["presolve=all"]):
        assert config("-cd", tmp_path, "-cn", name, *words) == config(*words)


def test_the_command_runs_as_a_module():
    words = [sys.executable, "-m", "lsframework", "--version"]
    assert subprocess.check_output(words, text=True).strip() == lsframework.__version__


@pytest.mark.parametrize(
    "words", ["new-operator", *(f"new-plugin {kind}" for kind in listed("scaffolds"))]
)
def test_a_scaffold_writes_a_package(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(*words.split(), "mine").code == 0
    assert (tmp_path / "mine" / "pyproject.toml").is_file()


@each_release
def test_json_keys_and_trace_columns(release, tmp_path):
    outcome = command(MODEL, *SHORT, "json=true", f"trace={tmp_path / 'trace.csv'}")
    printed, released = outcome.json, release["json"]
    assert (outcome.code, printed["status"], printed["objective"]) == (0, "feasible", 23)
    assert printed["stop_reason"] == "max_steps"
    assert set(printed) >= set(released["result"])
    assert set(printed["history"][0]) >= set(released["history"])
    assert set(printed["operators"]["sat"]) >= set(released["operators"])
    assert set(printed["config"]) >= set(released["config"])
    header = next(csv.reader((tmp_path / "trace.csv").read_text().splitlines()))
    assert header[: len(release["trace"])] == release["trace"]


def test_exit_codes(tmp_path):
    assert command(MODEL, *SHORT).code == 0
    assert command(MODEL, "jit=false", "max_steps=0").code == 1
    (tmp_path / "bad.sol").write_text("a 1\nb 1\nn 3\n")
    assert command("check", MODEL, tmp_path / "bad.sol").code == 1
    for words in ([tmp_path / "absent.lp"], [MODEL, "no_such_key=1"], ["report", tmp_path]):
        outcome = command(*words)
        assert (outcome.code, outcome.out) == (2, "")
        assert outcome.err
