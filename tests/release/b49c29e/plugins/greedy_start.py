"""A constructor. Run it with `python -m lsframework MODEL plugins=[examples/greedy_start.py]`."""

from lsframework.plugin import Start, State, hookimpl, parameter


class GreedyStart(Start):
    """Raise the best of a few random variables by one, where that helps; each gets one chance."""

    #: 1 takes the variables in random order, and more is greedier.
    candidates: int = parameter(20, minimum=1)

    @hookimpl
    def construct(self, state: State) -> None:
        waiting = [v for v in range(state.n_variables) if state.value[v] < state.upper[v]]
        while waiting and not state.out_of_time():
            best = state.random_below(len(waiting))
            for _ in range(self.candidates - 1):
                rival = state.random_below(len(waiting))
                if harm(state, waiting[rival]) < harm(state, waiting[best]):
                    best = rival
            waiting[best], waiting[-1] = waiting[-1], waiting[best]
            variable = waiting.pop()
            if harm(state, variable) < (0.0, 0.0):
                state.assign(variable, state.clamp(variable, state.value[variable] + 1))


def harm(state: State, variable: int) -> tuple[float, float]:
    """What a step up adds to the violation, and then to the objective."""
    value, violation = state.clamp(variable, state.value[variable] + 1), 0.0
    for row, entry in zip(state.rows_of(variable), state.entries_of_variable(variable)):
        before = state.excess[row]
        after = before + state.excess_change(entry, value)
        violation += state.violation(row, after) - state.violation(row, before)
    return violation, state.objective_change(variable, value)
