"""What makes a stored run another run, and what does not."""

import importlib
import shutil
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from experiment_runs import rows_of, run, stored_runs, words_for, write_models, write_plugin

from lsframework.experiments.inputs import sources
from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.definition import load_definition
from lsframework.experiments.inputs.instances import Instance
from lsframework.experiments.store.plan import Job, make_plan


@pytest.fixture
def keys(tmp_path):
    write_models(tmp_path / "models", "a")

    def of(*words):
        definition = load_definition(words_for(tmp_path, *words))
        return [job.key for job in make_plan(definition, [], tmp_path / "out", "").jobs]

    return of


def test_config_seed_and_limits_count(keys, tmp_path):
    (tmp_path / "table.csv").write_text("instance,best_known\na,5\n")
    changes = ["seeds=2", "time_limit=3", "max_steps=51", "tabu=off", "selection.bms.t=9"]
    found = [keys(), keys(f"table={tmp_path / 'table.csv'}", "stop_at_best_known=true")]
    found += [keys(change) for change in changes]
    assert len({key for (key,) in found}) == len(found)


def test_names_and_reporting_do_not_count(keys):
    renamed = ["~configs.default", "configs.other=[operators=all,selection.bms.t=100]"]
    assert keys() == keys(*renamed, "reports=[wins]", "workers=2", "title=x")
    assert keys() == keys("experiment=ablation")[:1]


def test_the_content_of_the_instance_counts_and_not_its_name(keys, tmp_path):
    before, models = keys(), tmp_path / "models"
    (models / "a.lp").rename(models / "b.lp")
    assert keys() == before
    (models / "b.lp").write_text((models / "b.lp").read_text().replace("<=", ">="))
    assert keys() != before


def test_setup_and_helpers_count_only_for_the_configs_that_use_them(keys, tmp_path):
    plugin, helper, deeper = (tmp_path / f"{name}.py" for name in ("op", "helper", "deeper"))
    helper.write_text("from deeper import SIZE\nclass Table:\n    size = 1\n")
    deeper.write_text("SIZE = 1\n")
    write_plugin(plugin, "from helper import Table", "self.n = 1")
    found = [keys(f"configs.mine=[plugins=[{plugin}]]")]
    for file in (plugin, helper, deeper):
        file.write_text(file.read_text().replace("= 1", "= 2"))
        found.append(keys(f"configs.mine=[plugins=[{plugin}]]"))
    assert len({default for default, _ in found}) == 1
    assert len({mine for _, mine in found}) == 4

    plugin.write_text(f'"""Now with a docstring."""\n# And a comment.\n{plugin.read_text()}')
    assert keys(f"configs.mine=[plugins=[{plugin}]]") == found[-1]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A folder with a copy of our packages, which the hashes take for the real ones."""
    folder = tmp_path / "copy"
    for name in ("lsframework", *sources._plugin_packages()):
        origin = Path(importlib.import_module(name).__file__).parent
        shutil.copytree(origin, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(sources, "_PACKAGE", folder / "lsframework")
    monkeypatch.setattr(sources, "_importable_stems", lambda name, _: [folder / name])
    monkeypatch.setenv("LSFRAMEWORK_CACHE", str(tmp_path / "cache"))
    return folder


def test_every_file_counts_but_the_report_and_the_plugins(copy):
    files = list(copy.rglob("*.py"))
    for file in files:
        file.write_text(f"{file.read_text()}\n# {file}\n")
    counted = set(sources._core_sources())
    left_out = {file for file in files if file.read_bytes() not in counted}
    modules = [entry.module for entry in metadata.distribution("lsframework").entry_points]
    plugins = {copy.joinpath(*module.split(".")) for module in modules if "lsframework_" in module}
    report = set((copy / "lsframework" / "experiments" / "report").rglob("*.py"))
    assert report and report < left_out
    for file in left_out - report:
        assert {file.with_suffix(""), file.parent} & plugins, file


def test_only_the_doors_import_the_report():
    users = {
        "cli" if path.parent.name == "cli" else path.relative_to(sources._PACKAGE).as_posix()
        for path in sources._PACKAGE.rglob("*.py")
        if "report" not in path.parts[-3:]
        for _, name in sources._parsed(path.read_bytes())[1]
        if name.startswith("lsframework.experiments.report")
    }
    assert users == {"cli", "experiments/study.py"}


@pytest.mark.parametrize("package", ["lsframework", "lsframework_strategies"])
def test_a_file_that_nothing_imports_counts_but_not_its_comments(package, copy):
    (file := copy / package / "new" / "__main__.py").parent.mkdir()
    digests = []
    for text in ("gap = 1", "gap = 1  # Tight.", "gap = 2"):
        file.write_text(text)
        digests.append(sources.current_core_digest())
    assert digests[0] == digests[1] != digests[2]


def test_our_code_counts_for_configs_and_outside_solvers(keys, monkeypatch):
    words = "time_limit=1", "solvers=[scip]"
    before = keys(*words)
    monkeypatch.setattr("lsframework.experiments.inputs.contenders.core_digest", lambda: "edited")
    assert len({*before, *keys(*words)}) == 4


def test_a_plugin_that_is_imported_by_an_old_path_counts(keys, tmp_path, monkeypatch):
    (moved := tmp_path / "elsewhere.txt").write_text("SIZE = 1\n")
    module = SimpleNamespace(__file__=str(moved), __spec__=None, SIZE=1)
    monkeypatch.setitem(sys.modules, "lsframework_strategies.old", module)
    plugin = write_plugin(tmp_path / "op.py", "from lsframework_strategies.old import SIZE")
    before = keys(f"plugins=[{plugin}]")
    moved.write_text("SIZE = 2\n")
    assert keys(f"plugins=[{plugin}]") != before


def test_a_run_is_not_stored_if_our_code_changed_meanwhile(tmp_path, capsys):
    write_models(tmp_path / "models", "a")
    edit = (
        "sys.modules['lsframework.experiments.inputs.sources']._core_sources = lambda: [b'edited']"
    )
    editor = write_plugin(tmp_path / "editor.py", setup=edit)
    assert run(tmp_path, f"plugins=[{editor}]", "jit=false") == 2
    assert "The code of lsframework changed during the experiment" in capsys.readouterr().err
    assert not stored_runs(tmp_path / "out")


def test_the_key_is_part_of_the_stored_format():
    """A stored plan finds its runs by computing their keys again."""
    job = Job(Instance("a", sha256="0"), Contender("b", "solver", {"solver": "b"}), 1, 10.0, None)
    assert job.key == "d71fdaf98db46c2105f0511f"


def test_a_replaced_plugin_counts_as_it_may_stand_in(keys, tmp_path):
    (tmp_path / "idle.py").write_text(
        "from lsframework.plugin import NO_MOVE, Strategy, hookimpl\n"
        "class Idle(Strategy):\n    @hookimpl\n    def optimize(self, state): return NO_MOVE\n"
    )
    word, digest = f"plugins=[{tmp_path / 'idle.py'}]", sources.class_digest
    before = keys(word)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "lsframework.experiments.inputs.contenders.class_digest",
            lambda cls: "edited" if cls.__name__ == "OptimizationMode" else digest(cls),
        )
        assert keys(word) != before


def test_a_members_parts_count_with_their_parameters_and_their_code(keys, tmp_path):
    plugin = write_plugin(tmp_path / "op.py", setup="self.n = 1")
    member, own = "members=ls_iqcqp", "members.ls_iqcqp"
    with_plugin = [member, f"plugins=[{plugin}]", f"{own}.operators.mine=on"]
    found = [keys(), keys(member), keys(*with_plugin)]
    changes = [f"{own}.tabu=off", f"~{own}.tabu", f"{own}.selection.bms.t=9", "selection.bms.t=9"]
    found += [keys(member, change) for change in changes]
    write_plugin(plugin, setup="self.n = 2")
    found.append(keys(*with_plugin))
    assert len({key for (key,) in found}) == len(found)


def test_a_member_in_an_experiment_file_runs_with_just_the_listed_parts(tmp_path):
    write_models(tmp_path / "models", "a")
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text(
        "configs: {only: [strategies=off]}\n"
        "members: {m: {strategies: two_mode, operators: {sat: {}, exp: on}, tabu: off}}\n"
    )
    assert run(tmp_path, "experiment=mine", "--config-dir", str(tmp_path)) == 0
    (row,) = rows_of(tmp_path / "out")
    assert int(row["operators.m.exp.applied"]) > 0 and "operators.m.free.applied" not in row
    assert "members.m.tabu: off" in (tmp_path / "out/report.html").read_text("utf-8")
