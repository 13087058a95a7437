import runpy

import numpy as np
import pytest

import lsframework
from lsframework.composition.loop_effort import count_loops
from lsframework.plugin import NO_MOVE, Strategy, hookimpl

PROBLEM = lsframework.Problem(np.ones(4), bounds=(-5, 5))


def first_above(state, limit):
    for variable in range(state.n_variables):
        if variable > limit:
            return variable
    return -1


class Loops(Strategy):
    published = ("total",)

    @hookimpl
    def setup(self, state):
        self.total = 0

    @hookimpl
    def optimize(self, state):
        for outer in range(3):
            for inner in range(100):
                if inner == 10:
                    break
                self.total += outer * inner
        self.total += first_above(state, 1)
        return NO_MOVE


@pytest.mark.parametrize("jit", [False, True])
def test_loops_count_by_their_passes_and_operations(jit):
    overrides = ["operators=off", "strategies=off"]
    result = lsframework.solve(PROBLEM, overrides, plugins=[Loops], max_steps=2, jit=jit)
    assert result.counters["loops"]["total"] == 2 * (3 * 45 + 2)
    # The call, the outer passes, the inner ones of three operations, and the helper's.
    assert result.plugins["loops"]["effort"] == 2 * (5 + 3 + 3 * 11 * 2 + 3)


class FakeState:
    effort, n_variables = 0, 4


def _effort(tmp_path, source, edited=None):
    (path := tmp_path / "plugin.py").write_text(source)
    scope, state = runpy.run_path(str(path)), FakeState()
    path.write_text(edited or source)
    count_loops([scope["optimize"], scope["helper"]])
    return scope["optimize"](None, state), state.effort


LOOP = """
def helper(other, state):
    total = 0
    for index in range(state.n_variables):
        total = total + index
    return total

class Own:
    __slots__, n_variables = (), 4

def optimize(self, state):
    return helper(0, state)
"""


@pytest.mark.parametrize(
    ("old", "new", "effort"),
    [
        ("", "", 4),
        ("helper(0, state)", "helper(state=state, other=0)", 4),
        ("total = 0", "total = 0; state.effort += 1", 1),
        ("helper(0, state)", "helper(state, Own())", 0),
        ("return helper", "state = Own(); return helper", 0),
        ("total + index", "total + index\n        if state.effort > 2: return 6", 4),
    ],
)
def test_a_helper_counts_if_it_gets_the_state_and_counts_nothing(tmp_path, old, new, effort):
    assert _effort(tmp_path, LOOP.replace(old, new)) == (6, effort)


def test_a_file_that_was_edited_since_its_import_is_not_run(tmp_path):
    assert _effort(tmp_path, LOOP, LOOP.replace("total + index", "total - index")) == (6, 0)


class Waiting(Strategy):
    @hookimpl
    def setup(self, state):
        self.wait(state, 50)

    @hookimpl
    def optimize(self, state):
        self.wait(state, 10**6)
        return NO_MOVE

    def wait(self, state, passes):
        for _ in range(passes):
            if state.out_of_time():
                break


def test_a_loop_sees_the_budget_run_out_and_set_up_is_free():
    for _ in range(2):
        overrides = ["operators=off", "strategies=off"]
        result = lsframework.solve(PROBLEM, overrides, plugins=[Waiting], max_effort=999, jit=False)
        assert (result.effort, result.plugins["waiting"]["effort"]) == (999, 994)
