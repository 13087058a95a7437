"""What depends on the member whose plugin is running: the operators' numbers, and the weights.

Member 0 stands for the plugins outside all members, and is the current one between steps. The
operators of all members have the lowest plugin numbers. Each member sees them in an order that puts
those it uses first, and sees every other plugin under its own number.
"""

from __future__ import annotations

import numpy as np

from lsframework.native.window import window
from lsframework.search.current_point import CurrentPoint


class Members(CurrentPoint):
    """Changing the current member copies no array, so it can be done for each call of a hook."""

    def _allocate_members(self, n_plugins: int, n_members: int) -> None:
        self._n_members = n_members
        self._member = 0
        self._member_of = np.zeros(n_plugins, np.int64)
        # A row for each member: the plugin behind each number that it sees, and the inverse.
        self._plugin_seen_as = np.tile(np.arange(n_plugins), (n_members, 1))
        self._number_seen = self._plugin_seen_as.copy()
        self._is_local = np.zeros((n_members, n_plugins), bool)
        self._n_operators_of = np.zeros(n_members, np.int64)
        self.n_operators = 0
        # A member without a weighting scheme of its own has the weights of member 0.
        self._weights_of = np.zeros(n_members, np.int64)
        self._weights = np.ones(n_members * self.n_rows)
        self._objective_weights = np.ones(n_members)
        self._first_weight = 0
        self.objective_weight = 1.0
        self._has_started = False

    @property
    def weight(self) -> np.ndarray:
        """The weight of each row."""
        return window(self._weights, self._first_weight, self._first_weight + self.n_rows)

    @weight.setter
    def weight(self, values: np.ndarray) -> None:
        fits = isinstance(values, np.ndarray) and values.flags.carray and values.dtype == float
        is_new = fits and values.shape == (self.n_rows,) and values.base is not self._weights
        if is_new and self._n_members == 1 and not self._has_started:
            # A plugin that assigns an array in its `setup` may go on writing to it.
            self._weights = values
        else:
            self.weight[:] = values

    @property
    def operator_is_local(self) -> np.ndarray:
        """Whether each operator says `local = True`."""
        return self._is_local[self._member]

    def _enter(self, member: int) -> None:
        self._objective_weights[self._weights_of[self._member]] = self.objective_weight
        weights = int(self._weights_of[member])
        self.objective_weight = float(self._objective_weights[weights])
        self._first_weight = weights * self.n_rows
        self.n_operators = int(self._n_operators_of[member])
        self._member = int(member)
