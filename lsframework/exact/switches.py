"""Finds the binaries that switch other variables off."""

from __future__ import annotations

import numpy as np

from lsframework.exact.task import Task

# A bound this near to 0 is 0.
_ZERO = 1e-9


def switches(task: Task) -> np.ndarray:
    """For each variable, a binary whose value 0 forces it to 0 through linear rows, or -1."""
    n, n_rows = len(task["cost"]), len(task["row_lower"])
    lower, upper, variable = task["lower"], task["upper"], task["indices"].astype(np.int64)
    row = np.repeat(np.arange(n_rows), np.diff(task["indptr"]))
    is_binary = task["is_integer"] & (lower == 0) & (upper == 1)
    is_straight = ~np.isin(row, task["products"][0])
    # Pairs of a variable and a binary, as variable · n + binary.
    capped, floored = [], []
    for data, side in ((task["data"], task["row_upper"]), (-task["data"], -task["row_lower"])):
        # Of each row's binaries, the one whose 0 takes the most room.
        (entries,) = np.nonzero(is_binary[variable] & (data < 0) & is_straight)
        entries = entries[np.argsort(-data[entries], kind="stable")]
        binary, room = np.full(n_rows, -1), side.copy()
        binary[row[entries]], room[row[entries]] = (
            variable[entries],
            side[row[entries]] + data[entries],
        )
        least = data * np.where(data > 0, lower[variable], upper[variable])
        is_open = np.isinf(least)
        least[is_open] = 0
        room = (room - np.bincount(row, least, n_rows))[row] + least
        is_held = (np.bincount(row, is_open, n_rows)[row] == is_open) & (binary[row] >= 0)
        is_held &= room <= _ZERO * abs(data)
        pairs = variable * n + binary[row]
        capped.append(pairs[is_held & (data > 0)])
        floored.append(pairs[is_held & (data < 0)])
    pairs = np.concatenate(capped + floored)
    is_capped = np.isin(pairs, np.concatenate(capped)) | (upper[pairs // n] <= 0)
    is_floored = np.isin(pairs, np.concatenate(floored)) | (lower[pairs // n] >= 0)
    switched, binaries = np.divmod(pairs[is_capped & is_floored], n)
    switch = np.full(n, -1)
    switch[switched] = binaries
    return switch
