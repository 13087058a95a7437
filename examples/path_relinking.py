"""Path relinking (Glover, 1997). Add it with `preset=best plugins=[examples/path_relinking.py]`."""

import numpy as np

from lsframework.plugin import NO_MOVE, OwnPoint, State, Strategy, hookimpl, parameter


class PathRelinking(Strategy):
    """Walk from one point of the pool towards another, and go on from the best point on the way."""

    beside = passes_turns = True

    #: Each step is the best among this many of the variables that still differ.
    width: int = parameter(20, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.point = OwnPoint(state)

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        pool, point = state.pool, self.point
        if pool.size < 2:
            return NO_MOVE
        point.move_to(pool.value(state.random_below(pool.size)))
        guide = pool.value(state.random_below(pool.size))
        differing = np.flatnonzero(point.value != guide)
        best, least = point.mark(), (np.inf, np.inf)
        for n_left in range(len(differing), 1, -1):
            chosen, lowest, mark = 0, (np.inf, np.inf), point.mark()
            for _ in range(min(self.width, n_left)):
                index = state.random_below(n_left)
                point.assign(differing[index], guide[differing[index]])
                if (point.total_violation, point.objective) < lowest:
                    chosen, lowest = index, (point.total_violation, point.objective)
                point.undo(mark)
            point.assign(differing[chosen], guide[differing[chosen]])
            differing[chosen] = differing[n_left - 1]
            if lowest < least:
                best, least = point.mark(), lowest
            if state.out_of_time():
                break
        point.undo(best)
        move = point.offer()
        state.add_to_pool(move)
        return move

    satisfy = optimize
