"""Many copies of a spin glass, laid out so that one vector instruction serves many at once."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Record, State
from lsframework_strategies.spin_replicas.spin_glass import SpinGlass

LANES = 64
_NOISE_OFFSETS = 2048
# About that of an annealing step, so that `max_steps` means the same whichever strategy leads.
_STEP_EFFORT = 400
# The noise is exponentially distributed, so half of it lies below ln 2.
_MEDIAN_NOISE = 0.693


class Replicas(Record):
    def __init__(self, state: State) -> None:
        self.spins = _aligned(state.n_variables * LANES).reshape(-1, LANES)
        self.force = _aligned(LANES)
        self.energy = np.zeros(LANES)
        self.ranking = np.arange(LANES)
        self.next_spin = 0
        # Each spin reads a window of this table, which is far cheaper than drawing numbers.
        uniform = np.array([state.random() for _ in range(_NOISE_OFFSETS + LANES)])
        self.noise = -np.log(uniform).astype(np.float32)

    def randomize(self, state: State, glass: SpinGlass) -> None:
        for spin in range(glass.size):
            spins, noise = self.spins[spin], self.noise[state.random_below(_NOISE_OFFSETS) :]
            for lane in range(LANES):
                spins[lane] = 1 if noise[lane] < _MEDIAN_NOISE else -1

    def sweep(self, state: State, glass: SpinGlass, temperature: float) -> bool:
        """Give the next spins a Metropolis trial in each replica. True after the last spin."""
        force, half_temperature = self.force, np.float32(temperature / 2)
        first = self.next_spin
        end = min(first + 1 + _STEP_EFFORT * glass.size // self.sweep_effort(glass), glass.size)
        for spin in range(first, end):
            self.sum_force(glass, spin, 1.0)
            spins, noise = self.spins[spin], self.noise[state.random_below(_NOISE_OFFSETS) :]
            for lane in range(LANES):
                flips = spins[lane] * force[lane] + half_temperature * noise[lane] > 0
                spins[lane] = -spins[lane] if flips else spins[lane]
        state.effort += 10 * (end - first) + glass.start[end] - glass.start[first]
        self.next_spin = end if end < glass.size else 0
        return end == glass.size

    def sweep_effort(self, glass: SpinGlass) -> int:
        return 10 * glass.size + glass.start[glass.size]

    def sum_force(self, glass: SpinGlass, spin: int, field_factor: float) -> None:
        force, neighbor, coupling = self.force, glass.neighbor, glass.coupling
        field = np.float32(field_factor * glass.field[spin])
        for lane in range(LANES):
            force[lane] = field
        edge, end = glass.start[spin], glass.start[spin + 1]
        while edge + 3 <= end:
            first, first_weight = self.spins[neighbor[edge]], np.float32(coupling[edge])
            second, second_weight = self.spins[neighbor[edge + 1]], np.float32(coupling[edge + 1])
            third, third_weight = self.spins[neighbor[edge + 2]], np.float32(coupling[edge + 2])
            for lane in range(LANES):
                force[lane] += (
                    first_weight * first[lane]
                    + second_weight * second[lane]
                    + third_weight * third[lane]
                )
            edge += 3
        for last in range(edge, end):
            spins, weight = self.spins[neighbor[last]], np.float32(coupling[last])
            for lane in range(LANES):
                force[lane] += weight * spins[lane]

    def rank(self, glass: SpinGlass) -> None:
        """Order the lanes by energy, lowest first."""
        energy, ranking = self.energy, self.ranking
        energy[:] = 0.0
        for spin in range(glass.size):
            # Each coupling is met twice, so the field must count twice as well.
            self.sum_force(glass, spin, 2.0)
            for lane in range(LANES):
                energy[lane] += self.spins[spin, lane] * self.force[lane]
        for lane in range(LANES):
            position = lane
            while position > 0 and energy[ranking[position - 1]] > energy[lane]:
                ranking[position] = ranking[position - 1]
                position -= 1
            ranking[position] = lane


def _aligned(length: int) -> np.ndarray:
    """float32 ones that start on a cache line."""
    buffer = np.ones(length + 16, np.float32)
    return buffer[-buffer.ctypes.data % 64 // 4 :][:length]
