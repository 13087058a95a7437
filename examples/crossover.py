"""Crossover (Rothberg, 2007). `preset=best plugins=[examples/crossover.py]` adds it.

The preset's own crossover goes on beside it, as `builtin_crossover`.
"""

from lsframework.plugin import Neighborhood, State, hookimpl


class Crossover(Neighborhood):
    """Release the variables on which good solutions disagree with the current one."""

    published = ("subproblems", "successes")

    @hookimpl
    def setup(self, state: State) -> None:
        self.subproblems = self.successes = 0

    @hookimpl
    def release_variables(self, state: State, size: int) -> None:
        pool, count = state.pool, state.n_variables
        first_rank, first = state.random_below(max(pool.size, 1)), state.random_below(count)
        # Further parents join until they disagree on enough variables.
        for rank in range(first_rank, first_rank + pool.size):
            parent = pool.value(rank % pool.size)
            state.effort += count
            for index in range(first, first + count):
                if parent[index % count] != state.value[index % count]:
                    state.release(index % count)
                    if len(state.released()) >= size:
                        return

    @hookimpl
    def on_outcome(self, state: State) -> None:
        self.subproblems += 1
        self.successes += state.outcome_gain > 0
