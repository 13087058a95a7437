"""Multilevel annealing for models without rows whose variables have two values.

A round anneals 64 replicas, merges the spins on which the best of them agree, anneals the smaller
glass, and so on until nothing is left to merge. Each round's result is then recombined in the same
way with the best solution and with the pool's latest ones.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter
from lsframework_strategies.spin_replicas.replicas import LANES, Replicas
from lsframework_strategies.spin_replicas.spin_glass import Contraction, SpinGlass

# Beyond this, ranking and merging the replicas takes too long for a step.
_MOST_TERMS = 2_000_000
# The replicas that a merge compares have one bit each in a 64-bit pattern.
_MOST_SOLUTIONS = 60
# The sweeps at each level of the first round, and those at the temperature 0 that end a level.
_FIRST_SWEEPS, _QUENCH_SWEEPS = 6, 2
# While merging leaves too many spins, it leaves out the last one in so many solutions.
_DROPPED_ONE_IN = 3


class SpinReplicas(Strategy):
    """For QUBO: anneal many replicas at once, and merge the variables on which they agree."""

    passes_turns = True

    #: The first and the last temperature, in units of the typical force on a spin.
    hot: float = parameter(0.8, minimum=1e-6)
    cold: float = parameter(0.1, minimum=1e-6)
    #: Each level keeps at most this share of the spins. 0 switches merging off.
    shrink: float = parameter(0.5, minimum=0, maximum=0.95)
    #: A round's result is recombined with at most this many solutions of the pool.
    memory: int = parameter(24, minimum=1, maximum=_MOST_SOLUTIONS - 1)
    #: Each round has this many more sweeps a level than the one before.
    extra_sweeps: int = parameter(10, minimum=0)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        n_terms = 20 * state.n_variables + 2 * len(state.problem.objective_quadratic)
        is_two_valued = bool(np.all(state.upper - state.lower <= state.is_integer))
        return state.n_rows == 0 and is_two_valued and 0 < n_terms <= _MOST_TERMS

    @hookimpl
    def setup(self, state: State) -> None:
        count = state.n_variables
        self.model = SpinGlass(state)
        self.glass = copy.deepcopy(self.model)
        self.contraction = Contraction(self.model)
        self.replicas = Replicas(state)
        # Variable v has the sign `sign[v] * s`, where s is spin `spin_of[v]` of the present level.
        self.spin_of = np.arange(count)
        self.sign = np.ones(count)
        self.best_signs = np.ones(count)
        self.values = np.zeros(count)
        self.n_rounds = 0
        self.is_recombining = False
        self.n_sweeps = self.level_sweeps = _FIRST_SWEEPS
        self.sweep = -1
        self.temperature = 0.0

    @hookimpl
    def optimize(self, state: State) -> int:
        if self.sweep < 0:
            self.restore_model(state)
            self.start_level(state)
            # Large glasses gain from a long anneal now and then: 1, 2, 1, 4, 1, 2, 1, 8 times.
            self.level_sweeps *= max(1, self.n_rounds & -self.n_rounds)
        if self.sweep < self.level_sweeps + _QUENCH_SWEEPS:
            if self.replicas.sweep(state, self.glass, self.temperature):
                self.sweep += 1
                cooling = (self.cold / self.hot) ** (1 / self.level_sweeps)
                self.temperature *= cooling if self.sweep < self.level_sweeps else 0.0
            return NO_MOVE

        # The solution that this level stands for competes too, so no level loses ground.
        self.replicas.spins[: self.glass.size, 0] = 1
        self.replicas.rank(self.glass)
        goes_on = self.merge(state, _MOST_SOLUTIONS)
        move = self.offer_if_better(state)
        if goes_on:
            self.start_level(state)
            return move
        state.add_to_pool(state.jump_to(self.values))
        if self.is_recombining or not self.start_recombination(state):
            self.is_recombining, self.sweep = False, -1
            self.n_sweeps += min(self.n_sweeps, self.extra_sweeps)
            state.pass_turn()
        return move

    def restore_model(self, state: State) -> None:
        self.glass.copy_from(self.model)
        for variable in range(state.n_variables):
            self.spin_of[variable], self.sign[variable] = variable, 1.0

    def start_level(self, state: State) -> None:
        self.replicas.randomize(state, self.glass)
        self.temperature = self.hot * self.glass.typical_field()
        self.sweep, self.level_sweeps = 0, self.n_sweeps

    def start_recombination(self, state: State) -> bool:
        """Merge what the best solution, this round's result and the pool's latest agree on."""
        pool = state.pool
        self.n_rounds += 1
        n_results = 1 + min(pool.size, self.memory - 1)
        self.load(state, 0, state.best_value)
        self.load(state, 1, self.values)
        for rank in range(pool.size):
            age = int(np.count_nonzero(pool.arrival > pool.arrival[rank]))
            if age < n_results - 1:
                self.load(state, 2 + age, pool.value(rank))
        for lane in range(LANES):
            self.replicas.ranking[lane] = lane
        self.restore_model(state)
        self.is_recombining = self.merge(state, 1 + n_results)
        if self.is_recombining:
            self.start_level(state)
        return self.is_recombining

    def load(self, state: State, lane: int, values: np.ndarray) -> None:
        for variable in range(state.n_variables):
            is_up = values[variable] > state.lower[variable]
            self.replicas.spins[variable, lane] = 1 if is_up else -1

    def merge(self, state: State, n_solutions: int) -> bool:
        """Adopt the first-ranked replica, and merge by as many as shrink the glass enough."""
        glass, contraction = self.glass, self.contraction
        spins, ranking = self.replicas.spins, self.replicas.ranking
        for spin in range(glass.size):
            self.best_signs[spin] = best = spins[spin, ranking[0]]
            pattern = 0
            for rank in range(1, n_solutions):
                pattern |= int(spins[spin, ranking[rank]] != best) << rank
            contraction.pattern[spin] = pattern
        for variable in range(state.n_variables):
            self.sign[variable] *= self.best_signs[self.spin_of[variable]]
        state.effort += 100 * glass.size + 10 * glass.start[glass.size]

        n_blocks = contraction.find_blocks(glass, n_solutions)
        while n_blocks > self.shrink * glass.size and n_solutions > 1:
            n_solutions = n_solutions - math.ceil(n_solutions / _DROPPED_ONE_IN)
            n_blocks = contraction.find_blocks(glass, n_solutions)
        if n_solutions == 1 or n_blocks == 1:
            return False
        for variable in range(state.n_variables):
            self.spin_of[variable] = contraction.block_of[self.spin_of[variable]]
        contraction.contract(glass, self.best_signs)
        return True

    def offer_if_better(self, state: State) -> int:
        for variable in range(state.n_variables):
            is_up = self.sign[variable] > 0
            self.values[variable] = state.upper[variable] if is_up else state.lower[variable]
        move = state.jump_to(self.values)
        if move == NO_MOVE or state.objective + state.objective_delta(move) >= state.best_objective:
            return NO_MOVE
        return move
