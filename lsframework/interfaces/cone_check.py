"""Checks a point against cones as norms, and says how to tighten the rows that stand for them.

A cone ‖rest‖ ≤ head is searched as the row head² - ‖rest‖² ≥ 0. That row's absolute tolerance of
1e-6 lets a norm near 0 miss by 1e-3, and a root of a root by far more.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lsframework.interfaces.cones import ConeProgram
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.terms import Floats

#: A norm may exceed its limit by this share of itself.
_ACCURACY = 1e-6
#: In a cone's unit, a norm up to `_ZERO` counts as 0. All below `_SMALL` may miss by as much.
_ZERO, _SMALL = 1e-6, 1e-3
#: Weights are this much above the need, since the norms change as the search goes on.
_RESERVE = 32
#: A generous bound on the relative error of a sum of products.
_ROUNDOFF = 8 * np.finfo(float).eps


class Tightening(NamedTuple):
    """For each cone, the row is weight × (head² - ‖rest‖²) ≥ margin."""

    weights: Floats
    margins: Floats


class ConeCheck:
    """Its points are z = (x, 1)."""

    def __init__(self, program: ConeProgram) -> None:
        self._program = program
        self._owners, self._heads = program.owners(), program.heads()
        self._left, self._right = program.factors()
        self._is_tail = np.ones(len(self._owners), bool)
        self._is_tail[self._heads] = False
        # What follows the first two functions, of which a root or a square makes a product.
        self._is_root = self._is_tail & np.roll(self._is_tail, 1)
        entries = program.cones[:, :-1].tocoo()
        largest = np.zeros(len(self._heads))
        np.maximum.at(
            largest, self._owners[entries.row], abs(entries.data) * self._is_tail[entries.row]
        )
        self._units = np.where(largest > 0, np.minimum(largest, 1), 1)

    def missed(self, z: Floats) -> Floats:
        """For each cone, the norm that exceeds its limit, or 0 if the cone holds."""
        is_continuous = np.append(~self._program.is_integer, False)
        while True:
            norms, limits = self._sides(z)
            exceeds = norms - limits > _ACCURACY * np.maximum(norms, _SMALL * self._units)
            is_zero = norms <= _ZERO * self._units
            # A root that only counts as 0 must be 0 in the next cone, which would magnify it.
            is_excused = (norms > (1 + _ACCURACY) * limits)[1] & is_zero[1]
            in_excused = abs(self._program.cones).T @ (is_excused[self._owners] & self._is_root)
            is_noise = is_continuous & (in_excused > 0) & (z != 0) & (abs(z) <= _ZERO)
            if not is_noise.any():
                return np.where(exceeds & ~is_zero, norms, 0).max(axis=0)
            z = np.where(is_noise, 0, z)

    def tightened(self, old: Tightening, z: Floats) -> Tightening:
        """Rows that reject `z`: heavier ones, or with a margin where rounding forbids that."""
        missed = self.missed(z)
        # The cones that hold get their weights too, or each might cost a search of its own.
        norms = np.where(missed > 0, missed, self._sides(z)[0][0])
        norms = np.where((missed > 0) | (norms > _SMALL * self._units), norms, np.inf)
        allowed = _ACCURACY * norms * np.maximum(norms, _SMALL * self._units)
        wanted = _RESERVE * TOLERANCE / allowed
        sizes = self._sums((abs(self._left) @ abs(z)) * (abs(self._right) @ abs(z)))
        with np.errstate(divide="ignore"):
            # Powers of two leave the coefficients' digits as they are.
            wanted = 2 ** np.floor(np.log2(np.minimum(wanted, TOLERANCE / (_ROUNDOFF * sizes))))
        is_stuck = (missed > 0) & (wanted <= old.weights)
        margins = np.where(is_stuck, np.maximum(4 * old.margins, TOLERANCE), old.margins)
        return Tightening(np.maximum(old.weights, wanted), margins)

    def supports_proofs(self, tightening: Tightening) -> bool:
        """Whether the rows admit every point of the cones."""
        # Multiplying out (x - c)² rounds c², which the other terms cancel at x = c.
        sizes = np.ones(len(self._owners))
        for factor in (self._left, self._right):
            sizes *= abs(factor[:, [-1]].toarray()[:, 0]) * (abs(factor[:, :-1]).sum(axis=1) > 0)
        sizes = self._sums(sizes)
        entries = self._program.cones.tocoo()
        is_exact = sizes < 2.0**53
        is_exact[self._owners[entries.row[entries.data % 1 != 0]]] = False
        is_accurate = tightening.weights * sizes * _ROUNDOFF <= TOLERANCE
        return bool(np.all((is_exact | is_accurate) & (tightening.margins == 0)))

    def _sides(self, z: Floats) -> tuple[Floats, Floats]:
        """Norms and their limits, for each cone read as a norm, and as CVXPY writes a root.

        The second reading of ‖(a - b, roots)‖ ≤ a + b is ‖roots‖ ≤ √(4ab).
        """
        values = self._program.cones @ z
        norms = [self._sums(values**2 * chosen) for chosen in (self._is_tail, self._is_root)]
        products = ((self._left @ z) * (self._right @ z))[self._heads]
        return np.sqrt(norms), np.array([values[self._heads], np.sqrt(np.maximum(products, 0))])

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self._owners, values, len(self._heads)).astype(float)
