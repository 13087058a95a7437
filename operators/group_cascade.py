"""A cluster move for one-hot groups that the objective ties together, like a Kempe chain.

Where several groups must change at once to stay in agreement, each single relabel is steeply
uphill. Here the groups that a relabel hurts follow it, and then the groups that those hurt.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import Operator, State, hookimpl, parameter
from lsframework_operators.support.groups import Groups

# A cascade may relabel this many groups, divided by a uniform number in (0, 1).
_LEAST_LIMIT = 4
# Noise of this share of the objective's scale breaks ties.
_TIE_NOISE = 1e-6


class GroupCascade(Operator):
    """Relabel a one-hot group, and let the groups that this hurts most follow it."""

    max_length: int = parameter(40, minimum=2)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        # With further rows on the groups' variables, a cascade would rarely be feasible.
        groups = Groups(state)
        in_groups = int(np.count_nonzero(groups.group_of[state.entry_variable] >= 0))
        return 0 < in_groups == len(groups.members) and len(state.problem.objective_quadratic) > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.groups = Groups(state)
        # What the variables that entered, and those that left, add to each variable's slope.
        self.pull: np.ndarray = np.zeros(state.n_variables)
        self.release = np.zeros(state.n_variables)
        self.entering = np.zeros(self.max_length, np.int32)
        self.leaving = np.zeros(self.max_length, np.int32)
        self.hurt = np.zeros(state.n_variables + 1, np.int32)
        self.n_hurt = 0
        self.n_cascades = 0
        self.listed_in = np.zeros(state.n_variables, np.int64)

    @hookimpl
    def random_move(self, state: State) -> None:
        groups = self.groups
        entering = state.choice(groups.members)
        leaving = groups.chosen(state, groups.group_of[entering])
        if leaving < 0 or leaving == entering:
            return
        self.n_cascades += 1
        self.listed_in[leaving], self.n_hurt = self.n_cascades, 0
        insistence = state.random() ** -2
        limit = min(int(_LEAST_LIMIT / state.random()), self.max_length)
        length, best_length, delta, best_delta = 0, 1, 0.0, math.inf
        while leaving >= 0 and length < limit:
            if entering != leaving:
                delta += self.cost(state, entering) - self.cost(state, leaving)
                delta -= state.pair(entering, leaving)
                self.entering[length], self.leaving[length] = entering, leaving
                self.relabel(state, entering, leaving)
                length += 1
                if length > 1 and delta < best_delta:
                    best_length, best_delta = length, delta
            leaving = self.pop_most_hurt(state)
            if leaving >= 0:
                entering = self.follower(state, leaving, insistence)
        for index in range(length):
            if index < best_length:
                state.add(self.entering[index], 1.0)
                state.add(self.leaving[index], 0.0)
            for neighbor in state.neighbors_of(self.entering[index]):
                self.pull[neighbor] = 0.0
            for neighbor in state.neighbors_of(self.leaving[index]):
                self.release[neighbor] = 0.0
        state.offer()

    def cost(self, state: State, variable: int) -> float:
        return state.slope[variable] + self.pull[variable] - self.release[variable]

    def relabel(self, state: State, entering: int, leaving: int) -> None:
        self.spread(state, entering, self.pull)
        self.spread(state, leaving, self.release)

    def spread(self, state: State, variable: int, target: np.ndarray) -> None:
        neighbors, pairs = state.neighbors_of(variable), state.pairs_of(variable)
        for index in range(len(neighbors)):
            neighbor = neighbors[index]
            target[neighbor] += pairs[index]
            if state.value[neighbor] == 1 and self.listed_in[neighbor] != self.n_cascades:
                self.listed_in[neighbor] = self.n_cascades
                self.hurt[self.n_hurt] = neighbor
                self.n_hurt += int(self.groups.group_of[neighbor] >= 0)
        state.effort += 10 + 2 * len(neighbors)

    def pop_most_hurt(self, state: State) -> int:
        """The chosen variable whose cost rose most, or -1 if none rose."""
        position, most = -1, 0.0
        for index in range(self.n_hurt):
            harm = self.pull[self.hurt[index]] - self.release[self.hurt[index]]
            if harm > most:
                position, most = index, harm
        state.effort += self.n_hurt
        if position < 0:
            return -1
        variable = self.hurt[position]
        self.n_hurt -= 1
        self.hurt[position] = self.hurt[self.n_hurt]
        return variable

    def follower(self, state: State, leaving: int, insistence: float) -> int:
        """The group's cheapest variable when agreement with the moved groups counts extra."""
        members = state.variables_of(self.groups.rows[self.groups.group_of[leaving]])
        best, least = leaving, math.inf
        for variable in members:
            cost = self.cost(state, variable) + insistence * self.pull[variable]
            cost -= state.pair(variable, leaving) if variable != leaving else 0.0
            cost += _TIE_NOISE * state.objective_scale * state.random()
            if cost < least:
                best, least = variable, cost
        state.effort += 8 * len(members)
        return best
