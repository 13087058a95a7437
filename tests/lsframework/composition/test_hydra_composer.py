import os
import subprocess
import sys

import pytest
from omegaconf import OmegaConf

from lsframework.composition.config import compose
from lsframework.composition.overrides import ConfigFiles, parse
from lsframework.errors import ConfigError

HOST = """
from dataclasses import dataclass

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from lsframework.composition.config import compose
from lsframework.composition.overrides import ConfigFiles


@dataclass
class Training:
    epochs: int = 4


class HostFirst(SearchPathPlugin):
    def manipulate_search_path(self, search_path):
        search_path.prepend("host", "file://theirs")


@hydra.main(version_base=None, config_name="config")
def train(training):
    print(compose(["preset=best"]).as_dict(), ConfigFiles().options("tabu"), sep="\\n")
    assert hydra.compose("config").epochs == training.epochs == 4


store = ConfigStore.instance()
store.store("config", Training)
store.store("reversal", Training, group="tabu")
store.store("theirs", Training, group="tabu")
store.store("best", Training, group="preset")
Plugins.instance().register(HostFirst)
train()
"""


def test_a_host_application_neither_changes_the_config_nor_is_changed(tmp_path):
    (tmp_path / "theirs/selection").mkdir(parents=True)
    (tmp_path / "theirs/selection/bms.yaml").write_text("layers: 3")
    (tmp_path / "host.py").write_text(HOST)
    done = subprocess.run([sys.executable, "host.py"], cwd=tmp_path, capture_output=True, text=True)
    expected = [str(compose(["preset=best"]).as_dict()), str(ConfigFiles().options("tabu"))]
    assert (done.stderr, done.stdout.splitlines()) == ("", expected)


def test_unchanged_files_are_parsed_once(tmp_path, monkeypatch):
    first = ConfigFiles([tmp_path]).compose({"tabu": "off"})
    expected = repr(first)
    first["operators"].clear()
    monkeypatch.setattr(OmegaConf, "load", lambda _: pytest.fail("parsed again"))
    assert repr(ConfigFiles([tmp_path]).compose({"tabu": "off"})) == expected


def test_every_change_to_the_files_is_seen(tmp_path):
    def tabu(option="reversal"):
        return ConfigFiles([tmp_path]).compose({"tabu": option})["tabu"]

    built_in = tabu()
    file = tmp_path / "tabu/reversal.yaml"
    file.parent.mkdir()
    file.write_text("tenure: 1\ndefaults: [_self_, optional extra: more]")
    assert tabu() == {"tenure": 1}

    stamp = file.stat()
    file.write_text(file.read_text().replace("1", "2"))
    os.utime(file, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert tabu() == {"tenure": 2}

    (tmp_path / "tabu/extra").mkdir()
    (tmp_path / "tabu/extra/more.yaml").write_text("depth: 3")
    assert tabu() == {"tenure": 2, "extra": {"depth": 3}}

    renamed = file.rename(file.with_stem("mine"))
    assert (tabu(), tabu("mine")["tenure"]) == (built_in, 2)
    assert "mine" in ConfigFiles([tmp_path]).options("tabu")
    renamed.unlink()
    assert "mine" not in ConfigFiles([tmp_path]).options("tabu")
    with pytest.raises(ConfigError, match="Could not find 'tabu/mine'"):
        tabu("mine")


def test_a_choice_by_the_environment_is_made_anew(tmp_path, monkeypatch):
    (tmp_path / "varying.yaml").write_text("defaults:\n- weighting: ${oc.env:RULE}")
    for rule in ("paws", "additive"):
        monkeypatch.setenv("RULE", rule)
        assert list(ConfigFiles([tmp_path]).compose({}, "varying")["weighting"]) == [rule]


def test_a_parsed_value_belongs_to_its_caller():
    parse("limits={sizes:[1]}").value["sizes"].append(2)
    assert parse("limits={sizes:[1]}").value == {"sizes": [1]}
