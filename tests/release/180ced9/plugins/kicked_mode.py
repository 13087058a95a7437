"""A subclass of a built-in strategy, with a new default and a parameter of its own."""

from lsframework.plugin import NO_MOVE, State, hookimpl, parameter
from lsframework_strategies.optimization import OptimizationMode
from lsframework_strategies.random_step import random_step


class KickedMode(OptimizationMode):
    """The Optimization mode, with a random step at fixed intervals."""

    stall_draws = 2
    period: int = parameter(5, minimum=1)

    @hookimpl
    def optimize(self, state: State) -> int:
        if state.steps % self.period == 0:
            move = random_step(state, state.choice(state.objective_variables))
            if move != NO_MOVE:
                return move
        return OptimizationMode.optimize(self, state)
