"""Tabu search. Run it with `python -m lsframework QUBO plugins=[examples/flip_tabu_search.py]`."""

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class FlipTabuSearch(Strategy):
    """Make the best flip that is not barred, even if it is a loss."""

    #: A flipped variable rests for this share of the number of variables, plus 1 to 10 steps.
    tenure: float = parameter(0.05, minimum=0, maximum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_rows == 0 and bool(state.is_binary.all())

    @hookimpl
    def setup(self, state: State) -> None:
        self.gain = np.array([gain_of(state, variable) for variable in range(state.n_variables)])
        self.barred_until = np.zeros(state.n_variables, np.int64)

    @hookimpl
    def after_move(self, state: State, move: int) -> None:
        for variable in state.moved_variables(move):
            rest = int(self.tenure * state.n_variables) + 1 + state.random_below(10)
            self.barred_until[variable] = state.steps + rest
            self.gain[variable] = gain_of(state, variable)
            for neighbor in state.neighbors_of(variable):
                self.gain[neighbor] = gain_of(state, neighbor)

    @hookimpl
    def optimize(self, state: State) -> int:
        # A flip that gains this much reaches a new best, and is never barred.
        aspiration = state.objective - state.best_objective + state.objective_tolerance
        best, best_gain = -1, -np.inf
        for variable, gain in enumerate(self.gain):
            if gain > best_gain and (
                state.steps > self.barred_until[variable] or gain > aspiration
            ):
                best, best_gain = variable, gain
        state.effort += state.n_variables
        return state.propose(best, 1 - state.value[best]) if best >= 0 else NO_MOVE


def gain_of(state: State, variable: int) -> float:
    if state.lower[variable] == state.upper[variable]:
        return -np.inf
    return -state.objective_change(variable, 1 - state.value[variable])
