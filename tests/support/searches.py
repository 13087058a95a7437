"""Drives one search by hand: step by step, or hook by hook."""

import functools

import numpy as np
from paper import Program
from programs import to_problem

from lsframework.composition.config import compose
from lsframework.running.explained_search import ExplainedSearch
from lsframework.running.start import starting_point
from lsframework.search.structure import Structure


@functools.cache
def _config(overrides, plugins):
    return compose(overrides, {"trace": "never-written.csv", "time_limit": None}, plugins)


class Driven:
    """Hooks can be called through `state` at any time, and then run uncompiled."""

    def __init__(self, model, overrides=(), *, start=None, jit=False, seed=1, plugins=()):
        problem = to_problem(model) if isinstance(model, Program) else model
        config = _config(tuple(overrides), tuple(plugins)).with_settings(jit=jit, seed=seed)
        self.search = ExplainedSearch(Structure(problem), starting_point(problem, start), config)
        self.state = self.search.state
        self.search.controls.never_pause_for_checks()
        self.names = [name for name, _ in self.search.plugins]
        self.plugins = dict(self.search.plugins)

    @property
    def point(self):
        return [int(value) for value in self.state.value]

    def run(self, n_steps):
        """The trace of the next steps."""
        last, steps = self.state.steps + n_steps, []
        while self.state.steps < last:
            self.search.controls.resume()
            self.search.advance(last)
            steps += self.search.controls.drain_trace()
        return steps

    def changes(self, move):
        variables, values = self.state.moved_variables(move), self.state.moved_values(move)
        return tuple(
            zip(variables.tolist(), (int(x) if x.is_integer() else x for x in values.tolist()))
        )

    def offered(self, name, hook, arguments):
        """The sorted moves that an operator's hook offers for these rows, variables or slots."""
        if name not in self.names:
            return []
        state, first = self.state, self.state.n_moves
        for argument in arguments:
            getattr(state, hook)(self.names.index(name), int(argument))
        moves = sorted(map(self.changes, range(first, state.n_moves)))
        state.drop_moves(first)
        return moves

    def listed(self, name):
        if name == "sat":
            return self.offered(name, "moves_for_row", self.state.violated_rows())
        return self.offered(name, "moves_for_variable", np.arange(self.state.n_variables))

    def slotted(self, name):
        count = self.state.count_slots(self.names.index(name)) if name in self.names else 0
        return self.offered(name, "move_at", range(count))

    def propose(self, changes):
        for variable, value in changes:
            self.state.add(variable, value)
        return self.state.offer()
