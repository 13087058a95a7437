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
    (path := tmp_path / "helper.py").write_text(source)
    helper, state = runpy.run_path(str(path))["helper"], FakeState()
    path.write_text(edited or source)
    count_loops([helper], state)
    return helper(state), state.effort


LOOP = """
def helper(state):
    total = 0
    for index in range(state.n_variables):
        total = total + index
    return total
"""


def test_a_helper_counts(tmp_path):
    assert _effort(tmp_path, LOOP) == (6, 4)


def test_a_function_that_counts_for_itself_is_left_alone(tmp_path):
    assert _effort(tmp_path, LOOP.replace("total = 0", "total = 0; state.effort += 1")) == (6, 1)


def test_a_file_that_was_edited_since_its_import_is_not_run(tmp_path):
    assert _effort(tmp_path, LOOP, LOOP.replace("total + index", "total - index")) == (6, 0)


def test_something_else_that_is_called_state_is_left_alone(tmp_path):
    assert _effort(tmp_path, LOOP.replace("total = 0", "total = 0 and state.temperature")) == (6, 0)
