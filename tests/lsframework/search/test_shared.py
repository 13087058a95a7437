import numpy as np
import pytest
from searches import Driven

import lsframework
from lsframework.generators import assignment
from lsframework.plugin import Operator, Record, hookimpl
from lsframework_operators.support import groups


def test_a_finding_is_made_once_a_run_for_all_plugins_and_threads():
    calls, received = [], []

    def degrees(state):
        calls.append(state)
        return np.bincount(state.entry_variable), "text"

    class First(Operator):
        @hookimpl
        def setup(self, state):
            received.append(state.shared(degrees)[0])

        @hookimpl
        def random_move(self, state):
            pass

    class Second(First):
        pass

    for n_runs in (1, 2):
        lsframework.solve(assignment(3), plugins=[First, Second], threads=2, max_steps=1, jit=False)
        assert (len(calls), len(received)) == (n_runs, 4 * n_runs)
    assert all(array is received[0] for array in received[:4])
    with pytest.raises(ValueError, match="read-only"):
        received[0][0] = 1


def test_the_group_operators_and_a_stranger_share_the_groups():
    driven = Driven(assignment(4), ["operators=[group_relabel,group_exchange]"])
    _, _, group_of = driven.state.shared(groups.disjoint_groups)
    assert driven.plugins["group_relabel"].groups.group_of is group_of
    assert driven.plugins["group_exchange"].groups.group_of is group_of


@pytest.mark.parametrize(
    ("held", "cause"),
    [
        (lambda record, state: state, "cannot hold one thread's state"),
        (lambda record, state: (1, state.weight), "cannot hold one thread's state"),
        (lambda record, state: record, "cannot form a circle"),
    ],
)
def test_what_a_finding_cannot_hold(held, cause):
    class Finding(Record):
        def __init__(self, state):
            self.held = held(self, state)

    class Asker(Operator):
        @hookimpl
        def setup(self, state):
            self.finding = state.shared(Finding)

        @hookimpl
        def random_move(self, state):
            pass

    with pytest.raises(lsframework.PluginError, match=cause):
        lsframework.solve(assignment(3), plugins=[Asker], max_steps=1, jit=False)
