"""Takes squares out of a QUBO, judges whether they act as rows, and builds the model with them."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from lsframework.plugin import Problem, changed
from lsframework_strategies.presolve.penalties.squares import (
    Square,
    rounding_noise,
    stacked,
    without,
)
from lsframework_strategies.presolve.support.program import only, per_row, spread, with_data

# Rounding may move the fitted sides by this much on average.
_MOST_MISFIT = 0.35
# The typical point should, and must, meet each row within these shares of its largest factor.
_AIMED_MISS, _MOST_MISS = 0.01, 0.02
# It is scaled in a few rounds and as many more as visit this many terms, up to the most rounds.
_FEWEST_ROUNDS, _SCALING_WORK, _MOST_ROUNDS = 10, 10_000_000, 300
# A round divides a variable's distance from 0 or 1 by at most this.
_MOST_SHRINKING = 4
# A row's leeway times this must not exceed the mean square of its factors.
_LEEWAY_MARGIN = 4
# The tolerance and the iteration limit of the least-squares fit of the sides.
_FIT_TOLERANCE, _FIT_STEPS = 1e-10, 50
_MOST_SLACK_BITS = 64


class Unfolding:
    """The QUBO as `constant + cost @ x + x @ couplings @ x / 2`, plus a penalty for each row.

    A row's penalty is `weight * (rows @ x - side)**2`. Where the side is half an integer it is a
    quarter of the weight less, so that both integers next to it are free, as in "at most one".
    """

    def __init__(
        self, couplings: sparse.csr_array, cost: np.ndarray, squares: list[Square]
    ) -> None:
        self.rows, self.weight, self.side = stacked(squares, len(cost))
        self.sizes = abs(self.rows)
        self.couplings = without(couplings, squares)
        self._whole_cost = cost
        self._is_unknown = np.isnan(self.side)
        self.side = np.nan_to_num(self.side)
        self._bare_cost = self._cost_left()

    def settle(self, step: float) -> bool:
        """Round the unknown sides to multiples of `step`. True if all squares then act as rows."""
        point = np.zeros(len(self._bare_cost))
        for _ in range(2):
            misfit = self._fit_sides(point, step)
            point = self._typical_point()
        # Sides near a half mean "at most", which must not be taken for "exactly".
        if misfit > _MOST_MISFIT:
            return False
        self.cost = self._cost_left()
        self.margin = self.side % 1
        self.constant = -self.weight @ (self.side**2 - self.margin**2)
        if np.any(abs(self.rows @ point - self.side) > self.margin + _MOST_MISS * self._largest()):
            return False
        self._find_slack()

        # What the rest of the objective gains by a flip: on average, or by its spread.
        variance = self.couplings.power(2) @ (point * (1 - point))
        pull = np.maximum(abs(self.cost + self.couplings @ point), np.sqrt(2 * variance))
        # A flip breaks all equalities of its variable, but may break just one inequality.
        is_equality = (self.room == 0) & (self.margin == 0)
        pattern = with_data(self.rows, np.ones(self.rows.nnz))
        shared_by = (pattern.T @ is_equality)[self.rows.indices]
        pulls = pull[self.rows.indices] / np.where(spread(self.rows, is_equality), shared_by, 1)
        #: The strongest pull in each row, as a share of the least penalty for missing it.
        self.strain = per_row(np.maximum, self.rows, pulls) / (self.weight * (1 + 2 * self.margin))
        #: By how much it may pay to miss each row.
        self.leeway = np.maximum(np.ceil(self.strain - 1e-9) - 1, 0)
        # A row with leeway is worth having only if a typical flip still costs far more.
        items = only(self.sizes, ~self.is_slack[self.rows.indices])
        mean_square = items.power(2).sum(axis=1) / np.maximum(np.diff(items.indptr), 1)
        return bool(np.all(_LEEWAY_MARGIN * self.leeway <= mean_square))

    def _largest(self) -> np.ndarray:
        return per_row(np.maximum, self.sizes, self.sizes.data)

    def _cost_left(self) -> np.ndarray:
        own = self.rows.power(2).T @ self.weight
        cost = self._whole_cost - own + self.rows.T @ (2 * self.weight * self.side)
        noise = rounding_noise(own + self.sizes.T @ abs(2 * self.weight * self.side))
        return np.where(abs(cost) > noise, cost, 0.0)

    def _fit_sides(self, point: np.ndarray, step: float) -> float:
        """Set the sides that leave the least slopes at this point. Returns their mean rounding."""
        if not self._is_unknown.any():
            return 0.0
        root = np.sqrt(2 * self.weight[self._is_unknown])
        system = self.rows[self._is_unknown].T @ sparse.diags_array(root)
        slope = self._bare_cost + self.couplings @ point
        fit = lsqr(system, -slope, atol=_FIT_TOLERANCE, btol=_FIT_TOLERANCE, iter_lim=_FIT_STEPS)
        fitted = fit[0] / root
        self.side[self._is_unknown] = np.rint(fitted / step) * step
        return float(abs(self.side[self._is_unknown] - fitted).mean())

    def _typical_point(self) -> np.ndarray:
        """A fractional point that meets the rows, if scaling towards them finds one."""
        margin, point = self.side % 1, np.full(self.rows.shape[1], 0.5)
        columns, crowd = self.rows.T.tocsr(), np.bincount(self.rows.indices, minlength=len(point))
        squares, tolerance = self.rows.power(2), _AIMED_MISS * self._largest()
        for _ in range(min(_MOST_ROUNDS, _FEWEST_ROUNDS + _SCALING_WORK // self.rows.nnz)):
            activity = self.rows @ point
            lack = np.clip(activity, self.side - margin, self.side + margin) - activity
            if np.all(abs(lack) <= tolerance):
                break
            freedom = point * (1 - point) / np.maximum(crowd, 1)
            push = columns @ (lack / (squares @ (freedom * crowd) + 1e-12))
            low, high = point / _MOST_SHRINKING, 1 - (1 - point) / _MOST_SHRINKING
            point = np.clip(point + freedom * push, low, high)
        return point

    def _find_slack(self) -> None:
        """Bits that are in one row and nowhere else, and whose sums leave no gap."""
        n = len(self.cost)
        is_idle = (self.cost == 0) & (np.diff(self.couplings.indptr) == 0)
        is_idle &= np.bincount(self.rows.indices, minlength=n) == 1
        idle = only(self.rows, is_idle[self.rows.indices] & (self.rows.data > 0)).tocoo()
        order = np.lexsort((idle.data, idle.row))
        row, bit, factor = idle.row[order], idle.col[order], idle.data[order]
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        #: The largest sum of each row's slack bits.
        self.room = np.zeros(len(self.side))
        self.is_slack = np.zeros(n, bool)
        self._slack_by_rank = []
        for place in range(min(rank.max(initial=-1) + 1, _MOST_SLACK_BITS)):
            chosen = np.flatnonzero((rank == place) & (factor <= self.room[row] + 1))
            self.room[row[chosen]] += factor[chosen]
            self.is_slack[bit[chosen]] = True
            self._slack_by_rank.append((row[chosen], bit[chosen], factor[chosen]))

    def with_slack(self, point: np.ndarray) -> np.ndarray:
        """The QUBO's point for one of `problem`, with the best slack."""
        x = np.zeros(len(self.cost))
        x[~self.is_slack] = point[: np.count_nonzero(~self.is_slack)]
        lack = self.side - self.rows @ x
        for row, bit, factor in reversed(self._slack_by_rank):
            x[bit] = lack[row] >= factor
            lack[row] -= factor * x[bit]
        return x

    def without_slack(self, x: np.ndarray) -> np.ndarray:
        """The reverse of `with_slack`."""
        activity = self.rows @ (x * ~self.is_slack)
        miss = activity - np.clip(activity, self.side - self.room, self.side)
        return np.r_[x[~self.is_slack], miss[self.leeway > 0]]

    def problem(self, qubo: Problem, names: list[str], constant: float) -> Problem:
        """The model with rows. One with leeway gets a variable for its miss, and its penalty."""
        sign = 1.0 if qubo.sense == "min" else -1.0
        kept, soft = np.flatnonzero(~self.is_slack), np.flatnonzero(self.leeway)
        rows = self.rows[:, kept]
        lower, upper = self.side - self.margin - self.room, self.side + self.margin
        # An inequality usually comes with enough slack for all that its other side allows.
        is_range = lower < upper
        lower[is_range & (lower <= rows.minimum(0).sum(axis=1))] = -np.inf
        upper[is_range & (upper >= rows.maximum(0).sum(axis=1))] = np.inf
        misses = -sparse.eye_array(len(lower), format="csc")[:, soft]
        blocks = sparse.triu(self.couplings[kept][:, kept]), sparse.diags_array(self.weight[soft])
        products = sparse.coo_array(sparse.block_diag(blocks))
        names = [names[variable] for variable in kept.tolist()]
        prefix = "miss"
        while any(name.startswith(prefix) for name in names):
            prefix += "_"
        return changed(
            qubo,
            variable_names=[*names, *(f"{prefix}{row}" for row in soft)],
            lower=np.r_[np.zeros(len(kept)), (-self.leeway * np.isfinite(lower))[soft]],
            upper=np.r_[np.ones(len(kept)), (self.leeway * np.isfinite(upper))[soft]],
            objective_constant=sign * (constant + self.constant),
            objective_linear=sign * np.r_[self.cost[kept], np.zeros(len(soft))],
            objective_quadratic=(0 * products.row, *products.coords, sign * products.data),
            row_names=[f"penalty{row}" for row in range(len(lower))],
            row_linear=sparse.hstack([rows, misses]),
            row_lower=lower,
            row_upper=upper,
        )
