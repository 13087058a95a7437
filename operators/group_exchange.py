"""The basic move of assignments, with or without capacities.

The *place* of a variable in a one-hot group is the shortest of its other rows.
"""

from __future__ import annotations

import numpy as np

from lsframework.plugin import Operator, State, hookimpl
from lsframework_operators.support.groups import Groups

# The table of (group, place) must be at least this full.
_LEAST_FILL = 0.25


class GroupExchange(Operator):
    """Let two one-hot groups trade places."""

    @hookimpl
    def applies_to(self, state: State) -> bool:
        groups = Groups(state)
        place_of = state.shared(_places)
        n_places = place_of.max(initial=-1) + 1
        fill = np.count_nonzero(place_of >= 0) / max(1, len(groups.rows) * n_places)
        return len(groups.rows) > 1 and n_places > 1 and bool(fill >= _LEAST_FILL)

    @hookimpl
    def setup(self, state: State) -> None:
        self.groups = groups = Groups(state)
        self.place_of = state.shared(_places)
        placed = np.flatnonzero(self.place_of >= 0)
        # The last column answers for the place -1.
        self.variable_at = np.full((len(groups.rows), self.place_of.max() + 2), -1, np.int32)
        self.variable_at[groups.group_of[placed], self.place_of[placed]] = placed

    @hookimpl
    def random_move(self, state: State) -> None:
        n_groups = len(self.groups.rows)
        first, second = state.random_below(n_groups), state.random_below(n_groups)
        first_leaving = self.groups.chosen(state, first)
        second_leaving = self.groups.chosen(state, second)
        if min(first_leaving, second_leaving) < 0:
            return
        first_entering = self.variable_at[first, self.place_of[second_leaving]]
        second_entering = self.variable_at[second, self.place_of[first_leaving]]
        if min(first_entering, second_entering) >= 0 and first_entering != first_leaving:
            state.add(first_entering, 1.0)
            state.add(first_leaving, 0.0)
            state.add(second_entering, 1.0)
            state.add(second_leaving, 0.0)
            state.offer()


def _places(state: State) -> np.ndarray:
    """For each variable, the number of its place, or -1."""
    groups, variable = Groups(state), state.entry_variable
    is_outside = (groups.group_of[variable] >= 0) & ~np.isin(state.entry_row, groups.rows)
    entries = np.flatnonzero(is_outside)
    entries = entries[np.argsort(state.row_length[state.entry_row[entries]], kind="stable")]
    placed, shortest = np.unique(variable[entries], return_index=True)
    place_of = np.full(state.n_variables, -1, np.int32)
    place_of[placed] = np.unique(state.entry_row[entries[shortest]], return_inverse=True)[1]
    return place_of
