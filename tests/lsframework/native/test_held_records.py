"""A plugin may hold a record under two names, the state among them, and act as if uncompiled."""

import pytest
from plugin_files import failure_of, plugin_file, run

from lsframework.plugin import Operator, Record, hookimpl, plain_python


class Tally(Record):
    def __init__(self, state):
        self.state, self.count, self.last_step = state, 0, 0

    def add(self):
        self.count += 1
        self.last_step = self.state.steps

    @plain_python
    def add_in_python(self):
        self.add()


def test_each_record_has_one_struct():
    class Holder(Operator):
        published = ("count", "last_step")

        @hookimpl
        def setup(self, state):
            self.written = self.read = Tally(state)
            self.count = self.last_step = 0
            # A variable of the test that is not yet assigned.
            self.later = lambda: compiled

        @hookimpl
        def random_move(self, state):
            self.written.add()
            self.read.add_in_python()
            self.count, self.last_step = self.read.count, self.written.last_step

    compiled, uncompiled = run(Holder, time_limit=20), run(Holder, jit=False)
    assert compiled.steps == 60 and compiled.counters == uncompiled.counters
    assert compiled.counters["holder"]["last_step"] > 0


@pytest.mark.parametrize("jit", [True, False])
def test_a_circle_of_records_is_refused(tmp_path, jit):
    members = """
    @hookimpl
    def setup(self, state):
        self.part = Part()
        self.part.owner = self
    """
    path = plugin_file(tmp_path, members=members, top="class Part(Record):\n    pass")
    assert "Part.owner leads back to the Mine" in failure_of(path, jit=jit)
