"""Sub-problems. Run it with `python -m lsframework MODEL plugins=[examples/milp_search.py]`."""

import numpy as np
from scipy import optimize, sparse

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter, plain_python


class MilpSearch(Strategy):
    """Free variables that have no square and share no product: their sub-problem is linear."""

    beside = True

    size: int = parameter(50, minimum=1)

    @hookimpl
    @plain_python
    def optimize(self, state: State) -> int:
        state.pass_turn()
        state.effort += 10_000_000  # The state cannot count a library's work: some 10 ms.
        if not (free := self.linear_variables(state)):
            return NO_MOVE
        entries = state.entry_slope, (state.entry_row, state.entry_variable)
        matrix = sparse.csc_array(entries, (state.n_rows, state.n_variables))[:, free]
        now, room = state.value[free], -state.excess
        steps = optimize.milp(
            state.slope[free],
            integrality=1 * state.is_integer[free],
            bounds=optimize.Bounds(state.lower[free] - now, state.upper[free] - now),
            constraints=(matrix, np.where(state.is_equality, room, -np.inf), room),
            options={"node_limit": 100},
        )
        if steps.x is None or steps.fun > -state.objective_tolerance:
            return NO_MOVE
        for variable, value in zip(free, now + steps.x):
            value = round(value) if state.is_integer[variable] else value
            state.add(variable, state.clamp(variable, value))
        return state.offer()

    def linear_variables(self, state: State) -> list[int]:
        free: list[int] = []
        is_barred = state.square != 0
        is_barred[state.entry_variable[state.entry_square != 0]] = True
        random = np.random.default_rng(state.random_below(2**31))
        for variable in random.permutation(state.n_variables):
            if len(free) < self.size and not is_barred[variable]:
                free.append(variable)
                is_barred[state.neighbors_of(variable)] = True
                for entry in state.entries_of_variable(variable):
                    is_barred[state.entry_variable[state.entry_neighbors_of(entry)]] = True
        return free
