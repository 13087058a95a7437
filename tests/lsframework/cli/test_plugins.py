import re
from importlib import metadata

import pytest
from plugin_files import plugin_file

from lsframework.cli.main import main


def test_every_built_in_is_listed_with_kind_origin_and_summary(capsys):
    assert main(["plugins"]) == 0
    listing = capsys.readouterr().out
    for entry in metadata.distribution("lsframework").entry_points.select(group="lsframework"):
        assert re.search(rf"^{entry.name} +[a-z]+ +lsframework\n    [A-Z].*\.$", listing, re.M)
        assert f"\n    class {entry.value}\n" in listing
    assert re.search(r"^additive +weighting", listing, re.M)
    assert "weighting.additive.zeta=100.0  (float, at least 1)" in listing


@pytest.mark.parametrize("form", ["{}", "plugins=[{}]"])
def test_a_loose_file_is_listed(tmp_path, capsys, form):
    path = plugin_file(tmp_path, members="greedy: bool = True")
    assert main(["plugins", form.format(path)]) == 0
    expected = rf"^mine +operator +{path}:6\n    operators.mine.greedy=true  \(bool\)$"
    expected += r"\n    class mine:Mine$"
    assert re.search(expected, capsys.readouterr().out, re.M)
