"""A model without rows as a spin glass: minimise Σ field·s + Σ coupling·s·s' over s = ±1."""

from __future__ import annotations

import copy
import math

import numpy as np

from lsframework.plugin import Record, State

# A spin whose force has no more variance than this is free, and says nothing of the temperature.
_LEAST_VARIANCE = 1e-20


class SpinGlass(Record):
    """The first `size` spins are in use. Each coupling stands under both of its ends."""

    def __init__(self, state: State) -> None:
        variables = range(state.n_variables)
        half_width = (state.upper - state.lower) / 2
        neighbors = [state.neighbors_of(variable) for variable in variables]
        degree = np.array([len(row) for row in neighbors])
        owner = np.repeat(variables, degree)
        pairs = np.concatenate([state.pairs_of(variable) for variable in variables])
        middle = state.lower + half_width
        self.size = state.n_variables
        self.start = np.r_[0, np.cumsum(degree)]
        self.neighbor = np.concatenate(neighbors)
        gradient = np.bincount(owner, pairs * middle[self.neighbor], self.size)
        gradient = gradient + state.linear + 2 * state.square * middle
        # In units of the objective's scale, so that float32 neither overflows nor underflows.
        self.field = half_width * gradient / state.objective_scale
        self.coupling = (
            pairs * half_width[owner] * half_width[self.neighbor] / state.objective_scale
        )

    def copy_from(self, other: SpinGlass) -> None:
        self.size = other.size
        for spin in range(other.size):
            self.field[spin] = other.field[spin]
            self.start[spin + 1] = other.start[spin + 1]
        for edge in range(other.start[other.size]):
            self.neighbor[edge], self.coupling[edge] = other.neighbor[edge], other.coupling[edge]

    def typical_field(self) -> float:
        """The geometric mean of the force on a spin among random neighbours."""
        total, count = 0.0, 0
        for spin in range(self.size):
            variance = self.field[spin] * self.field[spin]
            for edge in range(self.start[spin], self.start[spin + 1]):
                variance += self.coupling[edge] * self.coupling[edge]
            if variance > _LEAST_VARIANCE:
                total += math.log(variance)
                count += 1
        return math.exp(total / (2 * count)) if count else 0.0


class Contraction(Record):
    """Merges the neighbouring spins that have the same relative sign in several solutions.

    This is the renormalisation of Houdayer and Martin (1999). A block of merged spins is one spin
    of a smaller glass, so a cluster that single flips cannot turn now turns at once.
    """

    def __init__(self, largest: SpinGlass) -> None:
        count = largest.size
        self.result = copy.deepcopy(largest)
        #: For each spin, bit k says whether solution k differs from solution 0.
        self.pattern = np.zeros(count, np.int64)
        self.block_of = np.zeros(count, np.int64)
        self.members = np.zeros(count, np.int64)
        self.edge_to = np.zeros(count, np.int64)

    def find_blocks(self, glass: SpinGlass, n_solutions: int) -> int:
        """Number the blocks of the first solutions, and list the spins block by block."""
        mask, n_blocks, n_members = (1 << n_solutions) - 1, 0, 0
        self.block_of[: glass.size] = -1
        for root in range(glass.size):
            if self.block_of[root] >= 0:
                continue
            self.block_of[root], self.members[n_members] = n_blocks, root
            n_visited, n_members = n_members, n_members + 1
            while n_visited < n_members:
                spin = self.members[n_visited]
                n_visited += 1
                for other in glass.neighbor[glass.start[spin] : glass.start[spin + 1]]:
                    if (self.pattern[other] ^ self.pattern[root]) & mask == 0 and self.block_of[
                        other
                    ] < 0:
                        self.block_of[other], self.members[n_members] = n_blocks, other
                        n_members += 1
            n_blocks += 1
        return n_blocks

    def contract(self, glass: SpinGlass, signs: np.ndarray) -> None:
        """Replace the glass by that of its blocks, in which all spins +1 stands for `signs`."""
        result, n_edges = self.result, 0
        result.size = 0
        self.edge_to[: glass.size] = -1
        for spin in self.members[: glass.size]:
            block = self.block_of[spin]
            if block == result.size:
                result.field[block] = 0.0
                result.size += 1
            result.field[block] += glass.field[spin] * signs[spin]
            for edge in range(glass.start[spin], glass.start[spin + 1]):
                other = self.block_of[glass.neighbor[edge]]
                if other == block:
                    continue
                if self.edge_to[other] < result.start[block]:
                    self.edge_to[other] = n_edges
                    result.neighbor[n_edges], result.coupling[n_edges] = other, 0.0
                    n_edges += 1
                sign = signs[spin] * signs[glass.neighbor[edge]]
                result.coupling[self.edge_to[other]] += glass.coupling[edge] * sign
            result.start[block + 1] = n_edges
        glass.copy_from(result)
