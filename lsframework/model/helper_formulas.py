"""How the helpers that were substituted away follow from the variables that are left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lsframework.model.terms import Floats, Indices, Mask

#: As a factor, the number 1.
ONE = -1


class HelperFormulas(NamedTuple):
    """Each helper is the sum of its `coefficient * first * second`, stopped at its bounds.

    Variables are numbered as in the source. A helper counts as 0 where it is a factor.
    """

    is_helper: Mask
    lower: Floats
    upper: Floats
    helper: Indices
    first: Indices
    second: Indices
    coefficient: Floats

    def values(self, x: Floats) -> Floats:
        # A helper may carry a large objective, and its row must still hold within 1e-6.
        point, sums = np.zeros((2, len(self.is_helper) + 1), np.longdouble)
        point[np.append(~self.is_helper, True)] = np.append(x, 1)
        np.add.at(sums, self.helper, self.coefficient * point[self.first] * point[self.second])
        return np.clip(sums[:-1].astype(float), self.lower, self.upper)[self.is_helper]
