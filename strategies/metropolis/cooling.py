"""The temperatures of annealing cycles, learnt from the run itself."""

from __future__ import annotations

import math

from lsframework.plugin import Record, State

STAGES = 100
_MELTING_STAGES = 3
_QUENCHING_STAGES = 8


class Cooling(Record):
    """A cycle melts, cools geometrically from a random top to a bottom, and quenches.

    The top lies between the bottom and the typical rise of an uphill move. The bottom follows the
    temperature at which recent cycles last made real progress.
    """

    def __init__(self, state: State, hot: float, cold: float) -> None:
        self.hot, self.cold = hot, cold
        self.typical_rise = state.objective_scale
        self.bottom = 0.01 * state.objective_scale
        self.top = self.temperature = self.bottom
        self.stage = STAGES
        self.melts = True
        self.lowest = math.inf
        self.lowest_at_progress = math.inf
        self.progress_temperature = self.bottom

    def is_over(self) -> bool:
        return self.stage == STAGES

    def note_rise(self, rise: float) -> None:
        self.typical_rise += 0.001 * (rise - self.typical_rise)

    def note_objective(self, objective: float) -> None:
        self.lowest = min(self.lowest, objective)

    def start(self, state: State, melts: bool) -> None:
        ceiling = self.hot * self.typical_rise
        self.bottom = min(max(self.bottom, 1e-9 * ceiling), ceiling / 3)
        height = state.random() ** (0.5 if melts else 1.0)
        self.top = 1.5 * self.bottom * (ceiling / (1.5 * self.bottom)) ** height
        self.melts, self.stage = melts, 0
        self.lowest = self.lowest_at_progress = math.inf
        self.progress_temperature = self.bottom / self.cold
        self.temperature = self.temperature_of_stage()

    def advance(self) -> None:
        if self.stage <= 2 * _MELTING_STAGES:
            # What a reheated cycle starts from is not its own achievement.
            self.lowest = math.inf
        elif self.lowest < self.lowest_at_progress - self.temperature:
            self.lowest_at_progress = self.lowest
            self.progress_temperature = self.temperature
        self.stage += 1
        if self.is_over():
            ratio = self.cold * self.progress_temperature / self.bottom
            self.bottom *= ratio ** (0.5 if ratio < 1 else 0.3)
        else:
            self.temperature = self.temperature_of_stage()

    def temperature_of_stage(self) -> float:
        last_cooling_stage = STAGES - _QUENCHING_STAGES
        if self.melts and self.stage < _MELTING_STAGES:
            return 2 * self.typical_rise
        if self.stage > last_cooling_stage:
            return self.bottom * 0.6 ** (self.stage - last_cooling_stage)
        return self.top * (self.bottom / self.top) ** (self.stage / last_cooling_stage)
