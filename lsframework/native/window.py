"""A slice of a vector, without the clamping that compiled slicing pays for."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np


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
