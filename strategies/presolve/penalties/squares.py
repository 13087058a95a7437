"""Finds terms `weight * (a @ x - side)**2` in the symmetric couplings of a QUBO.

These are only candidates: whoever subtracts them must judge them by what is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lsframework_strategies.presolve.support.program import only, per_row, spread

# A search gives up after this many misses, beyond one for each find. So true QUBOs cost little.
_MISSES = 8
_MOST_CLIQUES_OF_A_VARIABLE = 6
_MOST_SQUARES = 100_000
# Rounding noise is this much, but within these shares of the numbers' size.
_NOISE, _LEAST_NOISE_SHARE, _MOST_NOISE_SHARE = 0.1, 1e-15, 1e-11
# A number is whole if it is this near an integer, beyond its rounding noise.
_WHOLE_TOLERANCE = 1e-9
# One variable of a square with slack must be coupled to this share of the others.
_LEAST_COUPLED = 0.9
# The search for cliques may look up so many couplings for each one, and so many besides.
_WORK_PER_COUPLING, _WORK_BESIDES = 10, 100_000
# Cliques of one kind have couplings above this share of the first clique's.
_SAME_KIND = 0.6
# A pair stands alone if its other couplings are at most this share of its own.
_NEGLIGIBLE = 0.25
# An edge of two cliques has twice their coupling. So a clique takes couplings above the first share
# of its strongest, and its own level is the median of those below this multiple of its weakest.
_WEAKEST_EDGE, _SINGLE_EDGE = 0.49, 1.5


class Square(NamedTuple):
    variables: np.ndarray
    factors: np.ndarray
    weight: float
    #: NaN if the couplings do not show it.
    side: float = np.nan


def stacked(squares: list[Square], n: int) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The squares' factors as a matrix, their weights and their sides."""
    variables, factors, weights, sides = zip(*squares)
    starts = np.cumsum([0, *map(len, variables)])
    parts = np.concatenate(factors), np.concatenate(variables), starts
    return sparse.csr_array(parts, (len(squares), n)), np.array(weights), np.array(sides)


def without(couplings: sparse.csr_array, squares: list[Square]) -> sparse.csr_array:
    """The couplings that the squares do not explain."""
    if not squares:
        return couplings
    rows, weights, _ = stacked(squares, couplings.shape[0])
    explained = sparse.csr_array(rows.T @ sparse.diags_array(2 * weights) @ rows)
    rest = couplings - explained
    first = spread(rest, np.arange(rest.shape[0], dtype=np.int32))
    noise = rounding_noise(per_row(np.maximum, explained, abs(explained.data)))
    rest = only(rest, (first != rest.indices) & (abs(rest.data) > noise[first]))
    rest.sort_indices()
    return rest


def rounding_noise(size: np.ndarray) -> np.ndarray:
    """What a file's twelve digits leave of numbers that cancel.

    Halves of integers are no noise, as long as floating point can hold them.
    """
    return np.clip(_NOISE, _LEAST_NOISE_SHARE * size, _MOST_NOISE_SHARE * size)


def squares_with_slack(couplings: sparse.csr_array, cost: np.ndarray) -> list[Square]:
    """A slack bit of factor 1 is in one square and nowhere else, so its terms spell that out.

    Its couplings are `2 * weight * a`, and its cost is `weight * (1 - 2 * side)`.
    """
    degree, starts = np.diff(couplings.indptr), couplings.indptr
    least = per_row(np.minimum, couplings, abs(couplings.data), 1)
    weight = np.zeros(len(cost))
    # The next slack bit has the factor 1 or 2.
    for guess in (least / 2, least / 4):
        bits = np.flatnonzero((degree > 1) & _is_whole((guess - cost) / (2 * guess)))
        own = couplings[bits]
        factors = own.data / spread(own, 2 * guess[bits])
        has_odd = per_row(np.logical_or, own, abs(factors - 2 * np.rint(factors / 2)) > 0.5)
        bits = bits[has_odd & per_row(np.logical_and, own, _is_whole(factors))]
        weight[bits] = guess[bits]

    bits = np.flatnonzero(weight)
    is_taken, misses = np.zeros(len(cost), bool), 0
    squares: list[Square] = []
    for bit in bits[np.lexsort((weight[bits], degree[bits]))].tolist():
        if is_taken[bit]:
            continue
        span = slice(starts[bit], starts[bit + 1])
        others = couplings.indices[span]
        witness = others[degree[others].argmin()]
        around = couplings.indices[starts[witness] : starts[witness + 1]]
        shared = np.count_nonzero(around.take(around.searchsorted(others), mode="clip") == others)
        # The variables of a square are all coupled, unless another square cancels that.
        if shared >= _LEAST_COUPLED * (len(others) - 1):
            factors = np.rint(couplings.data[span] / (2 * weight[bit]))
            members, factors = np.append(bit, others), np.append(1, factors)
            sides = factors / 2 - cost[members] / (2 * weight[bit] * factors)
            if np.any(weight[others] == weight[bit]):
                # An item's cost can make it look like slack, but true slack bits agree.
                values, votes = np.unique(np.rint(sides[_is_whole(sides)]), return_counts=True)
                sides = values[votes.argmax(), None] if votes.max(initial=0) > 1 else sides
            squares.append(Square(members, factors, weight[bit], np.rint(sides[0])))
            is_taken[others] = True
        else:
            misses += 1
        if misses > _MISSES + len(squares) or len(squares) == _MOST_SQUARES:
            break
    return squares


def _is_whole(values: np.ndarray) -> np.ndarray:
    return abs(values - np.rint(values)) <= _WHOLE_TOLERANCE + rounding_noise(abs(values))


class Cliques:
    """Peels cliques of about equal couplings, the squares of plain sums, off a copy of them."""

    def __init__(self, couplings: sparse.csr_array) -> None:
        self.n = couplings.shape[0]
        self.starts, self.neighbors = couplings.indptr, couplings.indices
        self.left = couplings.data.copy()
        self.keys = spread(couplings, np.arange(self.n) * self.n) + couplings.indices
        self.matrix = couplings
        self.work_left = _WORK_PER_COUPLING * couplings.nnz + _WORK_BESIDES

    def strongest(self) -> list[Square]:
        """The cliques that make up the strongest couplings left, or none if these are not such."""
        strength = per_row(np.maximum, self.matrix, self.left)
        squares: list[Square] = []
        memberships = np.zeros(self.n, int)
        threshold, misses = 0.0, 0
        for variable in np.argsort(-strength, kind="stable").tolist():
            if strength[variable] <= threshold:
                break
            while self._couplings_of(variable).max() > threshold:
                members = self._grown_from(variable)
                if len(members) == 2 and not self._stand_alone(members):
                    misses += 1
                    break
                memberships[members] += 1
                if memberships[variable] > _MOST_CLIQUES_OF_A_VARIABLE or self.work_left < 0:
                    return []
                level = self._peel(members)
                threshold = threshold or _SAME_KIND * level
                squares.append(Square(members, np.ones(len(members)), level / 2))
            if misses > _MISSES or len(squares) > _MOST_SQUARES:
                return []
        return squares

    def _couplings_of(self, variable: int) -> np.ndarray:
        return self.left[self.starts[variable] : self.starts[variable + 1]]

    def _stand_alone(self, pair: np.ndarray) -> bool:
        """Each edge of a max-cut is the square of a pair, but they cannot all be zero."""
        around = map(self._couplings_of, pair)
        return all(np.count_nonzero(abs(c) > _NEGLIGIBLE * c.max()) == 1 for c in around)

    def _block(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The couplings between two sets, and their places. A variable's own one is infinite."""
        keys = first.astype(np.int64)[:, None] * self.n + second
        self.work_left -= keys.size
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        values = np.where(self.keys[places] == keys, self.left[places], 0.0)
        values[first[:, None] == second] = np.inf
        return values, places

    def _grown_from(self, variable: int) -> np.ndarray:
        """A maximal clique, which takes the most strongly coupled candidates first."""
        reach = self._couplings_of(variable)
        candidates = self.neighbors[self.starts[variable] : self.starts[variable + 1]]
        floor = _WEAKEST_EDGE * reach.max()
        members, n_before = [np.array([variable])], 0
        while (is_near := reach > floor).any():
            candidates, reach = candidates[is_near], reach[is_near]
            added = candidates[reach.argmax(), None]
            # If the last member put no candidate out, they are likely to be a clique.
            is_calm = len(candidates) == n_before - 1 and self.work_left > 0
            if is_calm and self._block(candidates, candidates)[0].min() > floor:
                members.append(candidates)
                break
            members.append(added)
            reach = np.minimum(reach, self._block(added, candidates)[0][0])
            reach[candidates == added] = 0
            n_before = len(candidates)
        return np.sort(np.concatenate(members))

    def _peel(self, members: np.ndarray) -> float:
        values, places = self._block(members, members)
        single = values[values < _SINGLE_EDGE * values.min()]
        level = np.partition(single, len(single) // 2)[len(single) // 2]
        self.left[places[np.isfinite(values)]] -= level
        return float(level)
