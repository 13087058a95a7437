"""Reads annotations, which from Python 3.14 may name what only type checkers import."""

from __future__ import annotations

import inspect
import sys
from types import FunctionType
from typing import Any

if sys.version_info >= (3, 14):
    import annotationlib


def annotations_of(definition: Any) -> dict[str, Any]:
    """Those of a function or a class. They are text if one of them cannot be evaluated."""
    try:
        return inspect.get_annotations(definition)
    except Exception:
        if sys.version_info >= (3, 14):
            return annotationlib.get_annotations(definition, format=annotationlib.Format.STRING)
        raise


def signature_of(function: Any) -> inspect.Signature:
    """A signature for which no annotation is evaluated."""
    if sys.version_info >= (3, 14):
        return inspect.signature(function, annotation_format=annotationlib.Format.STRING)
    return inspect.signature(function)


def without_annotations(function: FunctionType) -> FunctionType:
    """A copy for Numba, which would evaluate them."""
    copy = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    vars(copy).update(vars(function))
    return copy
