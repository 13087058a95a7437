"""A task's rows as SciPy's matrices. The solvers' process loads SciPy only for convex tasks."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from lsframework.exact.task import Task


def matrix_of(task: Task) -> sparse.csr_array:
    """The task may have gained columns since its rows were written."""
    shape = len(task["row_lower"]), len(task["cost"])
    return sparse.csr_array((task["data"], task["indices"], task["indptr"]), shape)


def with_rows(
    task: Task, rows: sparse.csr_array, limit: np.ndarray, kept: np.ndarray | slice = slice(None)
) -> Task:
    """A linear task with the `kept` of its rows, and `rows @ x ≤ limit` after them."""
    matrix = sparse.vstack([matrix_of(task)[kept], rows], "csr")
    matrix.eliminate_zeros()
    return task | {
        "indptr": matrix.indptr.astype(np.int32),
        "indices": matrix.indices.astype(np.int32),
        "data": matrix.data,
        "row_lower": np.r_[task["row_lower"][kept], np.full(len(limit), -np.inf)],
        "row_upper": np.r_[task["row_upper"][kept], limit],
    }
