"""A strategy of about 100 lines, of which startup.py edits a copy: a memetic tabu search."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter

TENURE = 7


class MemeticTabu(Strategy):
    """Tabu search over steps of one, which restarts from the child of two stored points."""

    population_size: int = parameter(8, minimum=2)
    patience: int = parameter(500, minimum=1)
    candidates: int = parameter(40, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.population = np.zeros((self.population_size, state.n_variables))
        self.fitness = np.full(self.population_size, np.inf)
        self.child = np.zeros(state.n_variables)
        self.round_best = np.zeros(state.n_variables)
        self.round_fitness = np.inf
        self.tabu_until = np.zeros(state.n_variables, np.int64)
        self.penalty = np.ones(state.n_rows)
        self.last_gain = 0

    @hookimpl
    def optimize(self, state: State) -> int:
        if state.objective < self.round_fitness:
            self.round_fitness, self.last_gain = state.objective, state.steps
            self.round_best[:] = state.value
        if state.steps - self.last_gain > self.patience:
            self.store()
            return self.breed(state)
        first = state.n_moves
        for _ in range(self.candidates):
            self.offer_step(state, state.random_below(state.n_variables))
        return self.best_move(state, first)

    @hookimpl
    def satisfy(self, state: State) -> int:
        first, row = state.n_moves, state.choice(state.violated_rows())
        self.penalty[row] += 1
        for variable in state.variables_of(row):
            self.offer_step(state, variable)
        return self.best_move(state, first)

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        for variable in state.moved_variables(move):
            self.tabu_until[variable] = state.steps + TENURE + state.random_below(5)

    def offer_step(self, state: State, variable: int) -> None:
        for step in (-1.0, 1.0):
            state.propose(variable, state.clamp(variable, state.value[variable] + step))

    def cost(self, state: State, move: int) -> float:
        cost = state.objective_delta(move)
        for row, before, after in zip(*state.violations(move)):
            cost += self.penalty[row] * (after - before)
        return cost

    def best_move(self, state: State, first: int) -> int:
        best, least = NO_MOVE, np.inf
        for move in range(first, state.n_moves):
            cost = self.cost(state, move)
            is_tabu = self.tabu_until[state.moved_variables(move)[0]] > state.steps
            aspires = state.n_violated == 0 and state.objective + cost < state.best_objective
            if cost < least and (aspires or not is_tabu):
                best, least = move, cost
        return best

    def store(self) -> None:
        """Replace the worst member, unless the population has this point already."""
        for member in range(self.population_size):
            if np.abs(self.population[member] - self.round_best).sum() == 0:
                return
        worst = np.argmax(self.fitness)
        if self.round_fitness < self.fitness[worst]:
            self.population[worst] = self.round_best
            self.fitness[worst] = self.round_fitness

    def parent(self, state: State) -> int:
        one = state.random_below(self.population_size)
        other = state.random_below(self.population_size)
        return one if self.fitness[one] < self.fitness[other] else other

    def breed(self, state: State) -> int:
        mother, father = self.parent(state), self.parent(state)
        for variable in range(state.n_variables):
            giver = mother if state.random() < 0.5 else father
            self.child[variable] = self.population[giver, variable]
        self.round_fitness, self.last_gain = np.inf, state.steps
        self.penalty[:] = np.maximum(1.0, 0.5 * self.penalty)
        self.tabu_until[:] = 0
        return state.jump_to(self.child)
