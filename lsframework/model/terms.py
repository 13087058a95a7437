"""Sparse coefficients in canonical form: sorted, with repeats summed and zeros dropped."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]

#: Limit on coefficients and on values, so that a coefficient times two values stays finite.
LARGEST_NUMBER = 1e100


@dataclass(frozen=True, eq=False)
class Terms:
    """Products `coefficient * x[first] * x[second]`, with no half, each in its `row`.

    The arrays are read-only and sorted by (row, first, second), with `first <= second`. No
    product occurs twice in a row and no coefficient is zero. In an objective, `row` is 0.
    """

    row: Indices
    first: Indices
    second: Indices
    coefficient: Floats

    def __post_init__(self) -> None:
        freeze(self.row, self.first, self.second, self.coefficient)

    def __len__(self) -> int:
        return len(self.coefficient)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays are writable, so they go through the constructor again.
        return Terms, (self.row, self.first, self.second, self.coefficient)


def freeze(*arrays: NDArray[Any]) -> None:
    for array in arrays:
        array.flags.writeable = False


def merge_repeats(keys: list[ArrayLike], values: ArrayLike) -> tuple[list[Indices], Floats]:
    """Sort entries by their keys, sum those with equal keys and drop zeros. Returns new arrays."""
    columns = [np.asarray(key, dtype=np.int32) for key in keys]
    sums = np.asarray(values, dtype=np.float64)
    if len(sums) > 1:
        order = _sorting_order(columns)
        columns, sums = [column[order] for column in columns], sums[order]
        del order
        starts = run_starts(*columns)
        if len(starts) < len(sums):
            columns, sums = [column[starts] for column in columns], _sum_runs(sums, starts)
    nonzero = sums != 0
    return [column[nonzero] for column in columns], sums[nonzero]


def run_starts(*columns: NDArray[Any]) -> NDArray[np.intp]:
    """The positions at which any of the parallel arrays changes, and position 0."""
    changes = np.zeros(len(columns[0]), dtype=bool)
    changes[:1] = True
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(changes)


def _sorting_order(columns: list[Indices]) -> NDArray[np.intp]:
    spans = [int(column.max()) + 2 for column in columns]  # The objective's row is -1.
    if math.prod(spans) >= 2**63:
        return np.lexsort(columns[::-1])
    packed = np.zeros(len(columns[0]), dtype=np.int64)
    for column, span in zip(columns, spans, strict=True):
        packed *= span
        packed += column
    return np.argsort(packed, kind="stable")


def _sum_runs(values: Floats, starts: NDArray[np.intp]) -> Floats:
    sums = np.add.reduceat(values, starts)
    lengths = np.diff(starts, append=len(values))
    magnitudes = np.add.reduceat(np.abs(values), starts)
    # In 1e17 + 1 - 1e17 a running sum loses the 1. A sum of two is always rounded correctly.
    for run in np.flatnonzero((lengths > 2) & (magnitudes > 1e3 * np.abs(sums))):
        sums[run] = math.fsum(values[starts[run] : starts[run] + lengths[run]])
    return sums
