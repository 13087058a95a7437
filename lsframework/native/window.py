"""Slices and indices without the tests for their sign that compiled code pays for."""

from __future__ import annotations

import functools
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F")


def natural_indices(definition: F) -> F:
    """Promise that no index is negative in this function, or in the methods of this class."""
    for each in vars(definition).values() if isinstance(definition, type) else [definition]:
        if isinstance(each, FunctionType):
            vars(each)["has_natural_indices"] = True
    return definition


def natural(index: int, count: int) -> int:
    """The index from 0 for one that may count from the end."""
    return index + count if index < 0 else index


def window(array: np.ndarray, start: int, end: int) -> np.ndarray:
    """`array[start:end]`, for bounds that are known to be in order and within the array."""
    return array[start:end]


@functools.cache
def _compiled_window() -> Any:
    from numba.core import cgutils, types
    from numba.extending import intrinsic

    @intrinsic
    def window(typing_context: Any, array_type: types.Array, start: Any, end: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value, start, end = arguments
            array = context.make_array(array_type)(context, builder, value)
            array.data = builder.gep(array.data, [start], inbounds=True)
            array.nitems = builder.sub(end, start)
            array.shape = cgutils.pack_array(builder, [array.nitems])
            return array._getvalue()

        return array_type(array_type, types.int64, types.int64), generate

    return window


window.compiled_form = _compiled_window  # type: ignore[attr-defined]


@natural_indices
def segment(array: np.ndarray, starts: np.ndarray, index: int) -> np.ndarray:
    """`array[starts[index]:starts[index + 1]]`, which is empty for an index of -1."""
    return window(array, starts[index], starts[index + 1]) if index >= 0 else window(array, 0, 0)
