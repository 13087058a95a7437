import sys

import pytest
from plugin_files import FLIP, plugin_file, run

from lsframework import ConfigError

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are eager there")

TOP = """
def helper(value: Unknown) -> Unknown:
    return value

@plain_python
def plain(value: Unknown) -> int:
    return int(value)

class Tally(Record):
    seen: Unknown

    def __init__(self, seen: Unknown):
        self.seen = seen

    def add(self, state: Unknown, amount: float) -> Unknown:
        self.seen[0] += amount
"""
MEMBERS = """
size: int = 3
tally: Unknown

@hookimpl
def setup(self, state: Unknown) -> None:
    self.tally = Tally(np.zeros(1))

@hookimpl
def on_move(self, state: Unknown, move: Unknown) -> None:
    self.tally.add(state, plain(helper(self.size)))
"""


@pytest.mark.parametrize("jit", [False, True])
def test_an_annotation_may_name_what_is_not_imported(tmp_path, jit):
    path = plugin_file(tmp_path, FLIP, members=MEMBERS, top=TOP)
    assert run(path, jit=jit).steps == 60
    with pytest.raises(ConfigError, match="must be an integer"):
        run(path, overrides=["operators.mine.size=many"], jit=jit)
