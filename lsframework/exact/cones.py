"""Finds whether a task is convex without its integrality, and writes its products as cones.

The objective and each inequality are diagonalised, one connected block of products at a time:

- With no negative eigenvalue, the products are a sum of squares Σ uᵢ².
- A row with one negative eigenvalue may complete to Σ uᵢ² ≤ p², a second-order cone. With
  u₀ apart, that is Σ uᵢ² ≤ (p − u₀)·(p + u₀). The sign of p is that at a point within the bounds.

So every square becomes u² ≤ s·w for a new variable s, and a row bounds the sum of these. In a sum
of squares w is 1, or the binary that switches the square's variable off: the perspective
reformulation (Frangioni and Gentile, 2006).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lsframework.exact.matrices import matrix_of, with_rows
from lsframework.exact.spectrum import NOISE, ROUNDING, Spectrum, spectrum_of
from lsframework.exact.switches import switches
from lsframework.exact.task import NO_PRODUCTS, Task

# A block gives up this share of its least eigenvalue for perspectives, and so stays definite.
_SEPARABLE_SHARE = 0.99


class Cones(NamedTuple):
    """The task `linear` with u² ≤ s·w for each cone, where the s are its last variables.

    The rows of `base` and `switch` give u and w. Their last column is the constant term.
    """

    linear: Task
    base: sparse.csr_array
    switch: sparse.csr_array
    #: Whether no solution is left out: by a guess at a cone's branch, or by what counted as 0.
    is_certain: bool = True

    @property
    def first_square(self) -> int:
        return self.base.shape[1] - 1

    def ratios(self, point: np.ndarray) -> np.ndarray:
        """u / w at a point, which says where to lay a cone's tangent. It is 0 at the apex."""
        extended = np.append(point[: self.first_square], 1)
        base, switch = self.base @ extended, self.switch @ extended
        return np.divide(base, switch, out=np.zeros(len(base)), where=switch > NOISE)


class _Squares(NamedTuple):
    """The row of each square, and its u and w."""

    row: np.ndarray
    base: sparse.csr_array
    switch: sparse.csr_array


def cones_of(task: Task) -> Cones | None:
    """None if the task is not convex in one of these ways."""
    n, n_rows = len(task["cost"]), len(task["row_lower"])
    row, first, second, coefficient = task["products"]
    if not len(row):
        return Cones(task, sparse.csr_array((0, n + 1)), sparse.csr_array((0, n + 1)))
    row = np.where(row < 0, n_rows, row)
    lower, upper = np.r_[task["row_lower"], -np.inf], np.r_[task["row_upper"], 0]
    if np.any(np.isfinite(lower[row]) == np.isfinite(upper[row])):
        return None
    # Each row with products, and the objective as the last, is products + linear @ [x, 1] ≤ 0.
    sign = np.where(np.isfinite(upper), 1.0, -1.0)
    is_curved = np.bincount(row, minlength=n_rows + 1) > 0
    side = np.where(is_curved, np.where(sign > 0, upper, lower), 0)
    constants = sparse.csr_array(-side[:, None])
    terms = sparse.vstack([matrix_of(task), sparse.csr_array(task["cost"][None])])
    linear = sparse.csr_array(sparse.diags_array(sign) @ sparse.hstack([terms, constants]))
    spectrum = spectrum_of(row, first, second, sign[row] * coefficient, linear)
    if spectrum is None:
        return None
    n_negative = np.bincount(spectrum.row, spectrum.value < 0, n_rows + 1)
    if n_negative[-1] or n_negative.max() > 1:
        return None
    is_cone = n_negative == 1
    if (second_order := _second_order(task, spectrum, linear, is_cone)) is None:
        return None
    of_cones, limits, is_certain = second_order
    of_sums = _sums_of_squares(task, spectrum, ~is_cone[spectrum.row])
    owner = np.r_[of_cones.row, of_sums.row]
    base = sparse.vstack([of_cones.base, of_sums.base], "csr")
    switch = sparse.vstack([of_cones.switch, of_sums.switch], "csr")

    count, curved = len(owner), np.flatnonzero(is_curved[:-1])
    sums = sparse.csr_array((np.ones(count), (owner, np.arange(count))), (n_rows + 1, count))
    rest = sparse.csr_array(sparse.diags_array(1.0 * ~is_cone) @ linear - limits)[curved]
    straight = np.flatnonzero(~is_curved[:-1])
    widened: Task = task | {
        "cost": np.r_[task["cost"], owner == n_rows],
        "lower": np.r_[task["lower"], np.zeros(count)],
        "upper": np.r_[task["upper"], np.full(count, np.inf)],
        "is_integer": np.r_[task["is_integer"], np.zeros(count, bool)],
        "products": NO_PRODUCTS,
    }
    rows = sparse.hstack([rest[:, :n], sums[curved]], "csr")
    limit = -rest[:, [n]].toarray().ravel()
    return Cones(
        with_rows(widened, rows, limit, straight), base, switch, is_certain and spectrum.is_certain
    )


def _sums_of_squares(task: Task, spectrum: Spectrum, is_chosen: np.ndarray) -> _Squares:
    """Of the rows without a negative eigenvalue. A block with switches gives up a diagonal."""
    row, value, axes, _, variable, scale, block, _ = spectrum
    switch, width = switches(task)[variable], axes.shape[1]
    least = np.full(block.max() + 1, np.inf)
    np.minimum.at(least, block, value)
    share = np.where(np.bincount(block) == 1, 1.0, _SEPARABLE_SHARE)
    diagonal = (share * least * (np.bincount(block, switch >= 0) > 0))[block] * is_chosen
    mixed, single = np.flatnonzero((value > diagonal) & is_chosen), np.flatnonzero(diagonal)
    of_mixed = sparse.diags_array(np.sqrt(value - diagonal, where=is_chosen, out=0 * value)) @ axes
    of_single = _picking(variable[single], width, np.sqrt(diagonal[single]) * scale[single])
    switched_by = np.r_[np.full(len(mixed), -1), switch[single]] % width
    base = sparse.vstack([sparse.csr_array(of_mixed)[mixed], of_single], "csr")
    return _Squares(row[np.r_[mixed, single]], base, _picking(switched_by, width))


def _second_order(
    task: Task, spectrum: Spectrum, linear: sparse.csr_array, is_cone: np.ndarray
) -> tuple[_Squares, sparse.csr_array, bool] | None:
    """The squares of these rows, what limits the sum of each row's s, and `is_certain`."""
    (n_rows, width), cones = linear.shape, np.flatnonzero(is_cone)
    used = np.flatnonzero(is_cone[spectrum.row] & (spectrum.value != 0))
    parts: list[Any] = list(spectrum[:-1])
    row, value, axes, slope, _, _, block = (part[used] for part in parts)
    # Completing the squares must use up the linear terms, and leave a constant of at least 0.
    shift, ones = slope / (2 * value), _picking(np.full(len(used), width - 1), width)
    absorbed = _picking(row, n_rows, slope).T @ axes
    remainder = sparse.csr_array(linear - absorbed)[cones]
    sizes = sparse.csr_array(abs(linear) + abs(absorbed))[cones].sum(axis=1)
    completed = np.bincount(row, value * shift**2, n_rows)[cones]
    constant = remainder[:, [width - 1]].toarray().ravel() - completed
    noise = NOISE * (sizes + np.bincount(row, abs(value) * shift**2, n_rows)[cones])
    n_squares = np.bincount(row, value > 0, n_rows)[cones]
    if np.any((abs(remainder[:, :-1]).sum(axis=1) > noise) | (constant < -noise) | (n_squares < 1)):
        return None
    roots = sparse.diags_array(np.sqrt(abs(value))) @ (axes + sparse.diags_array(shift) @ ones)
    roots = sparse.csr_array(roots)
    (negative,), (positive,) = np.nonzero(value < 0), np.nonzero(value > 0)
    axis = sparse.diags_array(_signs(task, roots[negative])) @ roots[negative]
    # With u₀ from the block of p, the factors of a product such as s·w come out as themselves.
    is_apart = ~np.isin(block[positive], block[negative])
    positive = positive[np.lexsort((is_apart, row[positive]))]
    is_first = np.diff(row[positive], prepend=-1) > 0
    apart, others = roots[positive[is_first]], positive[~is_first]
    # A cone needs one square, or nothing would keep w from being negative.
    has_constant = (constant > noise) | (n_squares == 1)
    constants = np.sqrt(constant * (constant > noise))[has_constant]
    owner = np.r_[row[others], cones[has_constant]]
    base = sparse.vstack(
        [roots[others], _picking(np.full(len(constants), width - 1), width, constants)]
    )
    switch, limit = _cleaned(axis + apart, axis), _cleaned(axis - apart, axis)
    # On the other branch, p is negative and neither of its two factors is positive.
    is_known = (_least(task, axis) >= 0) | (_least(task, switch) > 0) | (_least(task, limit) > 0)
    neglected = abs(remainder[:, :-1]).sum(axis=1) - np.minimum(constant, 0)
    is_certain = bool(np.all(is_known & (neglected <= ROUNDING / NOISE * noise)))
    squares = _Squares(owner, base, switch[np.asarray(np.searchsorted(cones, owner))])
    return squares, _picking(cones, n_rows).T @ limit, is_certain


def _least(task: Task, forms: sparse.csr_array) -> np.ndarray:
    """The least value of each affine form within the bounds."""
    terms = sparse.coo_array(forms.multiply(forms != 0))
    ends = np.c_[[task["lower"], task["upper"]], [1, 1]][1 * (terms.data < 0), terms.col]
    return np.bincount(terms.row, terms.data * ends, forms.shape[0])


def _signs(task: Task, forms: sparse.csr_array) -> np.ndarray:
    """The sign of each affine form at the point nearest to 0 that is a little within the bounds."""
    margin = np.minimum(task["upper"] - task["lower"], 1) / 100
    inside = np.clip(0, task["lower"] + margin, task["upper"] - margin)
    return np.where(forms @ np.append(inside, 1) < 0, -1.0, 1.0)


def _cleaned(sums: sparse.csr_array, terms: sparse.csr_array) -> sparse.csr_array:
    """Without what rounding left of the entries that cancelled."""
    return sparse.csr_array(sums.multiply(abs(sums) > NOISE**2 * 100 * abs(terms)))


def _picking(columns: np.ndarray, width: int, factors: np.ndarray | float = 1) -> sparse.csr_array:
    """A matrix with one entry in each row."""
    data = np.ones(len(columns)) * factors
    return sparse.csr_array((data, columns, np.arange(len(columns) + 1)), (len(columns), width))
