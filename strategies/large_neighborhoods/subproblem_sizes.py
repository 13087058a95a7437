"""Which kind of sub-problem the exact solver gets next, how large, and with how much work."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State
from lsframework_strategies.support.neighborhood_choice import NeighborhoodChoice

#: The kinds are the neighbourhoods' numbers, and this one.
CORE = -1
# A linear model's first sub-problems have this share of its variables, within these limits.
_FIRST_SHARE, _FIRST_SIZES = 0.1, (150, 1000)
_FIRST_SIZE_WITH_PRODUCTS = 30
_FIRST_CORE_SHARE, _LARGEST_FIRST_CORE = 0.2, 200
# The core's first work limit, as a multiple of a neighbourhood's.
_CORE_WORK, _CORE_WORK_WITH_PRODUCTS = 8, 2
# The factor on an exhausted core's size, and a larger one below this share of its work limit.
_CORE_GROWTH, _FAST_CORE_GROWTH, _LIGHT_CORE = 2, 4, 0.2
# The factor on the work limit of a core that was not exhausted.
_CORE_WORK_RISE = 2
# The factor on a neighbourhood's work limit after a success, and after none.
_WORK_FALL, _WORK_RISE = 0.9, 1.05
# Even a sub-problem that takes no work counts as this share of the limit.
_LEAST_CHARGE = 0.1
# A linear model begins with a core if more than this share of its variables are integers.
_MOSTLY = 0.75


class SubproblemSizes:
    """`NeighborhoodChoice` picks the kind and sizes the neighbourhoods. This adds these rules.

    A core is long, so it is tried only while no neighbourhood has more successes for its effort.
    It also waits until two neighbourhoods in a row have gained nothing, unless it is the first
    and the model has products or mostly integers.
    After a neighbourhood:    limit ← max(first limit, limit · (0.9 if it gained, else 1.05))
    After an exhausted core:  its size ← size · (4 if work < 0.2 · its limit, else 2)
    After any other core:     its limit ← 2 · its limit
    """

    def __init__(self, state: State, first_work: float, is_linear: bool) -> None:
        count = self._n_variables = state.n_variables
        size = (
            np.clip(_FIRST_SHARE * count, *_FIRST_SIZES) if is_linear else _FIRST_SIZE_WITH_PRODUCTS
        )
        self.choice = NeighborhoodChoice(state, min(count / 2, size), count, n_more=1)
        self._state, self._core = state, state.n_neighborhoods
        self.size[CORE] = max(
            2.0, min(_FIRST_CORE_SHARE * state.is_integer.sum(), _LARGEST_FIRST_CORE)
        )
        self._first_work = self._work = first_work
        # A core keeps all continuous variables. With many, it repeats HiGHS's search of the model.
        self._core_leads = state.is_integer.mean() > _MOSTLY or state.problem.category != "ILP"
        self._gains = (float(not self._core_leads),) * 2
        self._core_work = (_CORE_WORK if is_linear else _CORE_WORK_WITH_PRODUCTS) * first_work

    @property
    def size(self) -> np.ndarray:
        return self.choice.sizes.size

    def next_kind(self, has_neighborhoods: bool, has_core: bool) -> int:
        shares = self.choice.shares
        rate = (shares.prior + shares.gain) / shares.effort
        is_urgent = self._core_leads and not shares.served[CORE]
        is_its_turn = rate[CORE] == rate.max() and (is_urgent or not any(self._gains))
        has_core &= not has_neighborhoods or is_its_turn
        # The core comes first, and so wins a tie.
        options = ([self._core] if has_core else []) + [*range(self._core * has_neighborhoods)]
        option = int(shares.choose(np.array(options)))
        return CORE if option == self._core else option

    def work_limit(self, kind: int) -> float:
        return self._core_work if kind == CORE else self._work

    def learn(self, kind: int, effort: float, work: float, is_exhausted: bool, gain: float) -> None:
        load, option = work / self.work_limit(kind), self._core if kind == CORE else kind
        effort += _LEAST_CHARGE * self._work
        self.choice.learn(self._state, option, effort, load, is_exhausted, gain)
        if kind != CORE:
            self._gains = self._gains[1], gain
            self._work = max(self._first_work, self._work * (_WORK_FALL if gain else _WORK_RISE))
        elif is_exhausted:
            # The core hardly varies, so a second try needs more variables or more work.
            size = self.size[CORE] * (_FAST_CORE_GROWTH if load < _LIGHT_CORE else _CORE_GROWTH)
            self.size[CORE] = min(size, max(self._n_variables, 2))
        else:
            self._core_work *= _CORE_WORK_RISE
