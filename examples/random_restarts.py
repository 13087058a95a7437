"""Restarts. Run them with `python -m lsframework MODEL plugins=[examples/random_restarts.py]`."""

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter


class RandomRestarts(Strategy):
    """Start again from a random point, with fresh weights, when the best has long stood still."""

    beside = True
    passes_turns = True
    published = ("restarts",)

    #: Steps without a new best before the first restart. The nth waits n times as long.
    patience: int = parameter(10_000, minimum=1)
    #: How far a variable jumps at most, since its bounds may be infinite.
    reach: int = parameter(100, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.restarts = self.waiting_since = 0

    @hookimpl
    def on_best(self, state: State) -> None:
        self.waiting_since = state.steps

    @hookimpl
    def satisfy(self, state: State) -> int:
        return self.optimize(state)

    @hookimpl
    def optimize(self, state: State) -> int:
        state.pass_turn()
        if state.steps - self.waiting_since < self.patience * (self.restarts + 1):
            return NO_MOVE
        self.restarts += 1
        self.waiting_since = state.steps
        state.weight[:] = state.objective_weight = 1.0
        for variable, value in enumerate(state.value):
            low = state.clamp(variable, value - self.reach)
            high = state.clamp(variable, value + self.reach)
            if state.is_integer[variable]:
                state.add(variable, low + state.random_below(int(high - low) + 1))
            else:
                state.add(variable, low + state.random() * (high - low))
        return state.offer()
