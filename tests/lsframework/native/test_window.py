import numpy as np
import pytest

import lsframework
from lsframework.native.window import segment
from lsframework.plugin import NO_MOVE, Strategy, hookimpl, natural_indices

PROBLEM = lsframework.Problem([-1, 2, 4], bounds=(0, 3), constraints=([1, 1, 1], 0, 2))
ALONE = ["strategies.optimization=off"]


def test_a_segment_before_the_first_is_empty():
    values, starts = np.arange(5), np.array([0, 2, 5])
    assert [segment(values, starts, index).tolist() for index in (-1, 1)] == [[], [2, 3, 4]]


class FromTheEnd(Strategy):
    published = ("total",)

    @hookimpl
    def setup(self, state):
        self.last, self.total = -1, 0.0

    @hookimpl
    def optimize(self, state):
        self.total = state.linear[self.last] + 10 * state.objective_change(self.last, 1.0)
        self.total += len(state.moved_variables(NO_MOVE)) + len(state.violations(NO_MOVE)[0])
        return NO_MOVE


def test_a_plugins_indices_still_count_from_the_end():
    result = lsframework.solve(PROBLEM, ALONE, plugins=[FromTheEnd], max_steps=1)
    assert result.counters["from_the_end"]["total"] == 44


def test_the_promise_of_natural_indices_is_checked_by_debug():
    @natural_indices
    class Broken(FromTheEnd):
        @hookimpl
        def optimize(self, state):
            self.total = state.linear[self.last]
            return NO_MOVE

    with pytest.raises(lsframework.PluginError, match="out of bounds"):
        lsframework.solve(PROBLEM, ALONE, plugins=[Broken], max_steps=1, debug=True)
