"""Diagonalises the products of many rows at once, one connected block of variables at a time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

# The most variables in a connected block of products, and the most entries of all blocks.
_LARGEST_BLOCK, _MOST_ENTRIES = 1000, 2_000_000
#: Eigenvalues and remainders below this share of their terms count as 0. Data is often rounded.
NOISE = 1e-7
#: Below this share they are what floating point leaves of 0, and a bound may rest on that.
ROUNDING = 1e-14


class Spectrum(NamedTuple):
    """The products of row r sum to Σ value · (axes @ x)² over its entries here."""

    row: np.ndarray
    value: np.ndarray
    axes: sparse.csr_array
    #: The part of the row's linear terms that lies along each axis.
    slope: np.ndarray
    #: Each entry also stands for one variable of its block, and the scale of that variable.
    variable: np.ndarray
    scale: np.ndarray
    block: np.ndarray
    #: Whether no negative eigenvalue beyond rounding has counted as 0.
    is_certain: bool


def spectrum_of(
    row: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    coefficient: np.ndarray,
    linear: sparse.csr_array,
) -> Spectrum | None:
    """Of these products, beside these linear terms of their rows. None if that is too large."""
    from scipy.sparse.csgraph import connected_components

    width = linear.shape[1]
    keys = np.r_[row, row].astype(np.int64) * width + np.r_[first, second]
    nodes, ends = np.unique(keys, return_inverse=True)
    (node_row, variable), ends, count = np.divmod(nodes, width), ends.reshape(2, -1), len(nodes)
    half = sparse.csr_array((coefficient / 2, (ends[0], ends[1])), (count, count))
    _, block = connected_components(half, directed=False)
    size = np.bincount(block)[block]
    if size.max() > _LARGEST_BLOCK or size.sum() > _MOST_ENTRIES:
        return None
    matrix = sparse.coo_array(half + half.T)
    # A unit diagonal lets one tolerance fit all blocks.
    largest, diagonal = abs(matrix).max(axis=1).toarray().ravel(), abs(matrix.diagonal())
    scale = np.sqrt(np.where(diagonal > 0, diagonal, np.where(largest > 0, largest, 1)))
    value, slope, entries = np.zeros(count), np.zeros(count), []
    is_certain = True
    own_terms = np.ravel(linear[node_row, variable]) / scale
    for each in np.unique(size).tolist():
        members: Any = np.flatnonzero(size == each)
        members = members[np.argsort(block[members], kind="stable")].reshape(-1, each)
        place = np.zeros(count, np.int64)
        place[members.ravel()] = np.arange(members.size)
        one, other, data = (
            part[size[matrix.row] == each] for part in (*matrix.coords, matrix.data)
        )
        dense = np.zeros((members.size, each))
        dense[place[one], place[other] % each] = data / scale[one] / scale[other]
        values, vectors = np.linalg.eigh(dense.reshape(-1, each, each))
        reach = abs(values).max(axis=1, keepdims=True)
        value[members] = values * (abs(values) > NOISE * reach)
        is_certain &= not np.any((value[members] == 0) & (values < -ROUNDING * reach))
        slope[members] = np.einsum("bij,bi->bj", vectors, own_terms[members])
        vectors[abs(vectors) < NOISE**2] = 0
        parts = vectors * scale[members][..., None], members[:, None], variable[members][..., None]
        entries.append([part.ravel() for part in np.broadcast_arrays(*parts)])
    data, axis, column = map(np.concatenate, zip(*entries))
    axes = sparse.csr_array((data, (axis, column)), (count, width))
    return Spectrum(node_row, value, axes, slope, variable, scale, block, is_certain)
