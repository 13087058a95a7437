import numpy as np
import pytest

import lsframework
from lsframework.generators import max_cut
from lsframework.native.record import Mirror
from lsframework.plugin import NO_MOVE, Record, Strategy, hookimpl


class Counter(Record):
    def __init__(self):
        self.count = 0


class Holder(Record):
    def __init__(self, counter):
        self.counter = counter


class TwoPaths(Strategy):
    published = ("seen",)

    @hookimpl
    def setup(self, state):
        self.counter = Counter()
        self.holder = Holder(self.counter)
        self.seen = 0

    @hookimpl
    def optimize(self, state):
        self.counter.count += 1
        self.seen = self.holder.counter.count
        return NO_MOVE


@pytest.mark.parametrize("jit", [False, True])
def test_a_record_that_is_reached_along_two_paths_is_one_object(jit):
    result = lsframework.solve(max_cut(10), plugins=[TwoPaths], max_steps=7, jit=jit)
    assert result.counters == {"two_paths": {"seen": 7}}


@pytest.mark.parametrize("names", [[], ["one"], ["it's", "two\nlines", np.str_("from_an_array")]])
def test_numbers_of_any_name_come_back_from_the_struct(names):
    record, numbers = Record(), {name: index + 0.5 for index, name in enumerate(names)}
    vars(record).update(numbers)
    mirror = Mirror(record)
    vars(record).update(dict.fromkeys(names, 0.0))
    mirror.pull()
    assert vars(record) == numbers
