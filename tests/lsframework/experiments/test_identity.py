"""What makes a stored run another run, and what does not."""

import shutil

import pytest
from experiment_runs import words_for, write_models, write_plugin

from lsframework.experiments import sources
from lsframework.experiments.contenders import Contender
from lsframework.experiments.definition import load_definition
from lsframework.experiments.instances import Instance
from lsframework.experiments.plan import Job, make_plan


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


def test_the_search_core_counts_and_the_report_does_not(tmp_path, monkeypatch):
    copy = shutil.copytree(sources._PACKAGE, tmp_path / "copy")
    monkeypatch.setattr(sources, "_PACKAGE", copy)
    digests = [sources.core_digest.__wrapped__()]
    for name in ("experiments/report/page.py", "search/state.py"):
        (copy / name).write_text((copy / name).read_text() + "\nedited = True\n")
        digests.append(sources.core_digest.__wrapped__())
    assert digests[0] == digests[1] != digests[2]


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
            "lsframework.experiments.contenders.class_digest",
            lambda cls: "edited" if cls.__name__ == "OptimizationMode" else digest(cls),
        )
        assert keys(word) != before
