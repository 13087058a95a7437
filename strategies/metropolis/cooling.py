"""The temperatures of annealing cycles, learnt from the run itself."""

from __future__ import annotations

import math

from lsframework.plugin import Record, State

STAGES = 100
# A fresh cycle's first stages run at this multiple of the typical rise.
_MELTING_STAGES, _MELTING_HEAT = 3, 2
# Each of the last stages multiplies the temperature by this factor.
_QUENCHING_STAGES, _QUENCHING_FACTOR = 8, 0.6
# The weight of each uphill move in the moving average of the rises.
_RISE_RATE = 0.001
# The first bottom, as a share of the objective's scale.
_FIRST_BOTTOM = 0.01
# The bottom is at least this share of the ceiling, and at most the ceiling divided by this.
_LEAST_BOTTOM, _LEAST_RANGE = 1e-9, 3
# The top is at least this multiple of the bottom.
_LEAST_TOP = 1.5
# The exponent on the random height of a fresh cycle's top, which favours high ones.
_FRESH_HEIGHT_EXPONENT = 0.5
# The share of the way to its target, in logarithms, that the bottom falls, and that it rises.
_BOTTOM_FALL, _BOTTOM_RISE = 0.5, 0.3


class Cooling(Record):
    """A cycle melts, cools geometrically from a random top to a bottom, and quenches.

    Let r be the moving average of the rises of uphill moves, and u uniform in (0, 1). Then

        top  = 1.5 · bottom · (hot · r / (1.5 · bottom))^h,  with h = √u, or u in a reheat
        T(k) = top · (bottom / top)^(k / 92)   in the stages k ≤ 92
        T(k) = bottom · 0.6^(k − 92)           in the stages 93 to 99

    A cycle that is no reheat has T = 2r in its first three stages. A stage makes *progress* if the
    cycle's lowest objective has fallen by more than T since the last progress. With T* the
    temperature of the last progress, the cycle ends with

        bottom ← bottom · (cold · T* / bottom)^e,  with e = 0.5 downwards and 0.3 upwards
    """

    def __init__(self, state: State, hot: float, cold: float) -> None:
        self.hot, self.cold = hot, cold
        self.typical_rise = state.objective_scale
        self.bottom = _FIRST_BOTTOM * state.objective_scale
        self.top = self.temperature = self.bottom
        self.stage = STAGES
        self.melts = True
        self.lowest = math.inf
        self.lowest_at_progress = math.inf
        self.progress_temperature = self.bottom

    def is_over(self) -> bool:
        return self.stage == STAGES

    def note_rise(self, rise: float) -> None:
        self.typical_rise += _RISE_RATE * (rise - self.typical_rise)

    def note_objective(self, objective: float) -> None:
        self.lowest = min(self.lowest, objective)

    def start(self, state: State, melts: bool) -> None:
        ceiling = self.hot * self.typical_rise
        self.bottom = min(max(self.bottom, _LEAST_BOTTOM * ceiling), ceiling / _LEAST_RANGE)
        height = state.random() ** (_FRESH_HEIGHT_EXPONENT if melts else 1.0)
        self.top = _LEAST_TOP * self.bottom * (ceiling / (_LEAST_TOP * self.bottom)) ** height
        self.melts, self.stage = melts, 0
        self.lowest = self.lowest_at_progress = math.inf
        self.progress_temperature = self.bottom / self.cold
        self.temperature = self.temperature_of_stage()

    def advance(self) -> None:
        if self.stage <= 2 * _MELTING_STAGES:
            # The first stages do not count, since a reheat begins at the incumbent's objective.
            self.lowest = math.inf
        elif self.lowest < self.lowest_at_progress - self.temperature:
            self.lowest_at_progress = self.lowest
            self.progress_temperature = self.temperature
        self.stage += 1
        if self.is_over():
            ratio = self.cold * self.progress_temperature / self.bottom
            self.bottom *= ratio ** (_BOTTOM_FALL if ratio < 1 else _BOTTOM_RISE)
        else:
            self.temperature = self.temperature_of_stage()

    def temperature_of_stage(self) -> float:
        last_cooling_stage = STAGES - _QUENCHING_STAGES
        if self.melts and self.stage < _MELTING_STAGES:
            return _MELTING_HEAT * self.typical_rise
        if self.stage > last_cooling_stage:
            return self.bottom * _QUENCHING_FACTOR ** (self.stage - last_cooling_stage)
        return self.top * (self.bottom / self.top) ** (self.stage / last_cooling_stage)
