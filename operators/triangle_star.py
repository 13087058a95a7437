"""The basic move of orderings and partitions that are written with triangle rows.

There, a binary variable relates two items, and rows on three variables keep the relation
transitive. The variables of one item are its *star*. Flipping a variable and mending each of its
triangles within one star moves that item: to another position, or to another part.
"""

from __future__ import annotations

import itertools

import numpy as np

from lsframework.plugin import TOLERANCE, Operator, State, hookimpl, parameter

_CORNERS = np.array([[(pattern >> bit) & 1 for bit in range(3)] for pattern in range(8)])


class TriangleStar(Operator):
    """Move one item of an ordering or a partition, or two that trade places."""

    second_item: float = parameter(0.25, minimum=0, maximum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        triples, _ = state.shared(_triangles)
        return len(triples) >= max(1, len(np.unique(triples)))

    @hookimpl
    def setup(self, state: State) -> None:
        triples, allowed = state.shared(_triangles)
        orders = [list(order) for order in itertools.permutations(range(3))]
        # Each triangle from each corner, with the other two both ways round.
        seen = np.concatenate([triples[:, order] for order in orders])
        masks = np.concatenate([_mask(allowed, order) for order in orders])
        keep = _second_is_in_first_star(seen, state.n_variables)
        by_variable = np.flatnonzero(keep)[np.argsort(seen[keep, 0], kind="stable")]
        self.others = np.ascontiguousarray(seen[by_variable, 1:], np.int32)
        self.allowed = masks[by_variable]
        self.start = np.searchsorted(seen[by_variable, 0], np.arange(state.n_variables + 1))
        self.variables = np.unique(seen[by_variable, 0])
        self.bit = state.value.astype(np.int64)
        self.flipped = np.zeros(2 * np.diff(self.start).max() + 3, np.int32)
        self.n_flipped = 0

    @hookimpl
    def on_move(self, state: State, move: int) -> None:
        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            self.bit[variable] = int(value != 0)

    @hookimpl
    def random_move(self, state: State) -> None:
        self.n_flipped = 0
        self.move_item(state, state.choice(self.variables))
        if self.n_flipped > 1 and state.random() < self.second_item:
            flipped = self.flipped[: self.n_flipped]
            third = self.third_corner(state.choice(flipped), state.choice(flipped))
            if third >= 0:
                self.move_item(state, third)
        for variable in self.flipped[: self.n_flipped]:
            state.add(variable, state.clamp(variable, self.bit[variable]))
        for variable in self.flipped[: self.n_flipped]:
            self.bit[variable] ^= 1
        state.offer()

    def move_item(self, state: State, variable: int) -> None:
        bit, flipped, count = self.bit, self.flipped, self.n_flipped
        side = state.random_below(2)
        bit[variable] ^= 1
        flipped[count] = variable
        count += 1
        for triangle in range(self.start[variable], self.start[variable + 1]):
            first, second = self.others[triangle, 0], self.others[triangle, 1]
            pattern = bit[variable] | bit[first] << 1 | bit[second] << 2
            is_broken = 1 - (self.allowed[triangle] >> pattern & 1)
            flipped[count] = mender = second if side else first
            bit[mender] ^= is_broken
            count += is_broken
        self.n_flipped = count
        state.effort += 2 * (self.start[variable + 1] - self.start[variable])

    def third_corner(self, variable: int, other: int) -> int:
        for triangle in range(self.start[variable], self.start[variable + 1]):
            for side in range(2):
                if self.others[triangle, side] == other:
                    return self.others[triangle, 1 - side]
        return -1


def _triangles(state: State) -> tuple[np.ndarray, np.ndarray]:
    """The triples of binary variables that have rows, and which of their 8 patterns those allow."""
    rows = np.flatnonzero(state.is_linear & (state.row_length == 3))
    in_rows = np.flatnonzero(np.isin(state.entry_row, rows))
    entries = in_rows[np.argsort(state.entry_row[in_rows], kind="stable")].reshape(-1, 3)
    is_binary = state.is_binary[state.entry_variable[entries]].all(axis=1)
    rows, entries = rows[is_binary], entries[is_binary]
    variables, coefficients = state.entry_variable[entries], state.entry_slope[entries]
    at_zero = state.excess[rows] - (coefficients * state.value[variables]).sum(axis=1)
    excess = at_zero[:, None] + coefficients @ _CORNERS.T
    holds = np.where(state.is_equality[rows, None], np.abs(excess), excess) <= TOLERANCE
    triples, triangle = np.unique(variables, axis=0, return_inverse=True)
    allowed = np.ones((len(triples), 8), bool)
    np.logical_and.at(allowed, triangle.ravel(), holds)
    return triples.astype(np.int64), allowed


def _mask(allowed: np.ndarray, order: list[int]) -> np.ndarray:
    """The allowed patterns as bits, with the corners taken in `order`."""
    return allowed @ (1 << (_CORNERS[:, order] @ np.array([1, 2, 4])))


def _second_is_in_first_star(seen: np.ndarray, n_variables: int) -> np.ndarray:
    """For each corner, picks the way round in which all second variables belong to one item.

    Two variables share an item exactly if they share a triangle.
    """
    corner, second, third = seen.T
    anchor = np.zeros(n_variables, np.int64)
    anchor[corner] = second
    adjacent = np.unique(corner * n_variables + second)

    def closeness(variable: np.ndarray) -> np.ndarray:
        is_adjacent = np.isin(anchor[corner] * n_variables + variable, adjacent)
        return 2 * (variable == anchor[corner]) + is_adjacent

    near, far = closeness(second), closeness(third)
    return (near > far) | ((near == far) & (second < third))
