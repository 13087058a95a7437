"""The good and diverse points that a search has met, by the rule of Resende and Werneck (2004)."""

from __future__ import annotations

import numpy as np

from lsframework.native.record import Record
from lsframework.search.point import read_only
from lsframework.search.structure import Structure

# The pool holds this many points at most, and at least. In between, its memory is the limit.
_MOST_POINTS, _FEWEST_POINTS, _MOST_VALUES = 24, 4, 4_000_000
# Two points are close within this share of the distance to the furthest point of the pool.
_CLOSE = 0.1
# Continuous values differ beyond this share of the variable's range, which counts up to a limit.
_SAME_VALUE, _WIDEST_RANGE = 1e-4, 100.0


class Pool(Record):
    """The points are ranked by their total violation, and then by their objective.

    A new point is refused if one that is at least as good lies close to it. Otherwise it replaces
    the nearest worse point, if that is close or the pool is full. Solutions and infeasible points
    are never in the pool together.
    """

    def __init__(self, model: Structure) -> None:
        fitting = _MOST_VALUES // max(model.n_variables, 1)
        self.capacity = capacity = min(max(fitting, _FEWEST_POINTS), _MOST_POINTS)
        self.size = 0
        self._values = np.zeros((capacity, model.n_variables))
        self._readable_values = read_only(self._values)
        # By rank. A point keeps its row of `_values` when its rank changes.
        self._row = np.arange(capacity)
        self._objective, self._violation = np.full((2, capacity), np.inf)
        self._arrival = np.zeros(capacity, np.int64)
        self._n_arrivals = 0
        self.objective, self.violation = read_only(self._objective), read_only(self._violation)
        self.arrival = read_only(self._arrival)
        self._distance = np.zeros(capacity, np.int64)
        is_free = model.lower < model.upper
        if (model.is_integer & is_free).any():
            # The continuous variables mostly follow from the integers.
            self._same_within = np.where(model.is_integer, 0.5, np.inf)
        else:
            width = model.upper - model.lower
            self._same_within = _SAME_VALUE * np.minimum(width, _WIDEST_RANGE)

    def value(self, rank: int) -> np.ndarray:
        """The values of the point with this rank. They hold until the pool changes."""
        if not 0 <= rank < self.size:
            raise IndexError("the pool has no point of this rank")
        return self._readable_values[self._row[rank]]

    def _is_worse(self, rank: int, objective: float, violation: float) -> bool:
        if self._violation[rank] != violation:
            return self._violation[rank] > violation
        return self._objective[rank] > objective

    def _may_take(self, objective: float, violation: float) -> bool:
        if violation > 0 and self._violation[0] == 0:
            return False
        return self._is_worse(self.capacity - 1, objective, violation)

    def _add(self, values: np.ndarray, objective: float, violation: float) -> None:
        if not self._may_take(objective, violation):
            return
        if violation == 0 and self._violation[0] > 0:
            self.size = 0
            for rank in range(self.capacity):
                self._objective[rank] = self._violation[rank] = np.inf
                self._arrival[rank] = 0
        radius = 0.0
        for rank in range(self.size):
            differences = np.abs(self._values[self._row[rank]] - values) > self._same_within
            self._distance[rank] = differences.sum()
            radius = max(radius, _CLOSE * self._distance[rank])
        place = 0
        while not self._is_worse(place, objective, violation):
            if self._distance[place] <= radius:
                return
            place += 1
        nearest = place
        for rank in range(place, self.size):
            if self._distance[rank] <= self._distance[nearest]:
                nearest = rank
        if self.size < self.capacity and (place == self.size or self._distance[nearest] > radius):
            nearest = self.size
            self.size += 1
        self._replace(nearest, place)
        self._n_arrivals += 1
        self._values[self._row[place]] = values
        self._objective[place], self._violation[place] = objective, violation
        self._arrival[place] = self._n_arrivals

    def _replace(self, leaving: int, place: int) -> None:
        """Free the rank `place` by moving the ranks from there to `leaving` down."""
        row = self._row[leaving]
        for rank in range(leaving, place, -1):
            self._row[rank], self._arrival[rank] = self._row[rank - 1], self._arrival[rank - 1]
            self._objective[rank] = self._objective[rank - 1]
            self._violation[rank] = self._violation[rank - 1]
        self._row[place] = row
