"""Crossover (Rothberg, 2007): a neighbourhood that holds other good solutions of the pool."""

from __future__ import annotations

from lsframework.plugin import State, hookimpl
from lsframework_operators.neighborhoods.connected import Connected


class Crossover(Connected):
    """Release the integers on which the pool's solutions disagree with the current one."""

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        pool, count = state.pool, state.n_variables
        # The square favours the better parents.
        first_rank, first = int(pool.size * state.random() ** 2), state.random_below(count)
        # Further parents join until they disagree on enough variables.
        for rank in range(first_rank, first_rank + pool.size):
            parent = pool.value(rank % pool.size)
            state.effort += 2 * count
            for index in range(first, first + count):
                variable = index - count * (index >= count)
                if parent[variable] != state.value[variable] and state.is_integer[variable]:
                    state.release(variable)
                    if len(state.released()) >= size:
                        break
            if len(state.released()) >= size:
                break
        Connected.release_variables(self, state, size)
