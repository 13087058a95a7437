"""An ejection chain. Run `lsframework MODEL preset=best plugins=[examples/ejection_chain.py]`."""

import numpy as np

from lsframework.plugin import Operator, OwnPoint, State, hookimpl, parameter


class EjectionChain(Operator):
    """Change a variable, repair the rows that break one by one, and keep the best prefix."""

    depth: int = parameter(8, minimum=1)
    #: A repair is the best among this many variables of a violated row.
    width: int = parameter(50, minimum=1)

    @hookimpl
    def setup(self, state: State) -> None:
        self.point, self.variables = OwnPoint(state), np.arange(state.n_variables, dtype=np.int32)

    @hookimpl
    def random_move(self, state: State) -> None:
        point = self.point
        point.follow()
        best, least = point.mark(), (np.inf, np.inf)
        self.extend(state, self.variables, 1)
        for length in range(1, self.depth + 1):
            if (point.total_violation, point.objective) < least:
                best, least = point.mark(), (point.total_violation, point.objective)
            if point.n_violated == 0 or length == self.depth:
                break
            self.extend(state, state.variables_of(state.choice(point.violated_rows())), self.width)
        point.undo(best)
        point.offer()

    def extend(self, state: State, variables: np.ndarray, width: int) -> None:
        """Make the best step of 1 among `width` of these variables. None moves twice in a chain."""
        point, first = self.point, state.random_below(max(len(variables), 1))
        mark, least, chosen, chosen_value = point.mark(), (np.inf, np.inf), -1, 0.0
        for index in range(first, first + min(width, len(variables))):
            variable = variables[index % len(variables)]
            for step in (-1, 1):
                value = state.clamp(variable, state.value[variable] + step)
                if value != point.value[variable] == state.value[variable]:
                    point.assign(variable, value)
                    rating = point.total_violation, point.objective
                    if rating < least:
                        least, chosen, chosen_value = rating, variable, value
                    point.undo(mark)
        if chosen >= 0:
            point.assign(chosen, chosen_value)
