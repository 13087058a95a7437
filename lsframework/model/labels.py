"""Lines up the labelled arrays of pandas, whose order need not be that of the variables or rows."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lsframework.errors import ModelError

_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(('[^']*'|[^()]*)\)")


def spelled(label: object) -> str:
    """`str(label)`, but the same for `(1, 'a')` and the equal `(np.int64(1), 'a')`."""
    text = str(label)
    return _NUMPY_SCALAR.sub(r"\1", text) if "np." in text else text


def is_pandas(value: object, kind: str) -> bool:
    """Whoever has a Series or a DataFrame has imported pandas already."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def counts_from_zero(labels: Iterable[object]) -> bool:
    """Whether these are the labels that pandas gives to unlabelled data."""
    return all(
        isinstance(label, int | np.integer) and label == position
        for position, label in enumerate(labels)
    )


def as_vector(value: Any) -> Any:
    """A DataFrame of one column or one row as a Series, and anything else as it is."""
    if not is_pandas(value, "DataFrame") or 1 not in value.shape:
        return value
    return value.iloc[:, 0] if value.shape[1] == 1 else value.iloc[0]


class Axis:
    """The order of the variables, or of some rows: that of `names`, or else of the first labels.

    Labels that have nothing in common with the names are taken to be renamed by them.
    """

    def __init__(self, names: Sequence[str] | None = None) -> None:
        self._names = names or ()
        self._origin = "the names"
        self._has_seen_numbering = False
        #: None until something labelled has come by.
        self.labels: list[str] | None = None

    def vector(self, argument: str, value: Any) -> Any:
        value = as_vector(value)
        if not is_pandas(value, "Series"):
            return value
        return value.iloc[self.order(argument, value.index)]

    def columns(self, argument: str, value: Any) -> Any:
        if is_pandas(value, "DataFrame"):
            return value.iloc[:, self.order(argument, value.columns)]
        if isinstance(value, list | tuple) and any(is_pandas(row, "Series") for row in value):
            return [self.vector(argument, row) for row in value]
        return self.vector(argument, value)

    def square(self, argument: str, value: Any) -> Any:
        if isinstance(value, list | tuple) and any(is_pandas(row, "Series") for row in value):
            value = sys.modules["pandas"].DataFrame(list(value))
        if not is_pandas(value, "DataFrame") or value.shape[0] != value.shape[1]:
            return value
        rows, columns = value.index, value.columns
        # A table that is labelled on one side only has the same order on the other.
        if set(map(spelled, rows)) != set(map(spelled, columns)):
            rows = columns if counts_from_zero(rows) else rows
            columns = rows if counts_from_zero(columns) else columns
        return value.iloc[self.order(argument, rows), self.order(argument, columns)]

    def order(self, argument: str, index: Any) -> Any:
        """The positions in `index` of the axis's labels."""
        found, is_numbering = list(map(spelled, index)), counts_from_zero(index)
        if self.labels is None:
            self.labels = self._first_labels(argument, found, is_numbering)
        if self.labels is None or found == self.labels:
            return slice(None)
        if Counter(found) == Counter(self.labels) and len(set(found)) == len(found):
            position = {label: place for place, label in enumerate(found)}
            return [position[label] for label in self.labels]
        if is_numbering:
            return slice(None)
        raise ModelError(
            f"the labels of {argument} do not match {self._origin}: "
            f"{_difference(found, self.labels)}. To go by position, pass its .to_numpy()"
        )

    def _first_labels(
        self, argument: str, found: list[str], is_numbering: bool
    ) -> list[str] | None:
        names = list(map(spelled, self._names))
        if set(found) == set(names) or not (is_numbering or set(found).isdisjoint(names)):
            return names
        if is_numbering:
            self._has_seen_numbering = True
            return None
        self._origin = f"those of {argument}"
        numbering = list(map(str, range(len(found))))
        return numbering if self._has_seen_numbering and set(found) == set(numbering) else found


def _difference(found: list[str], wanted: list[str]) -> str:
    for these, others, verdict in ((found, wanted, "unknown"), (wanted, found, "missing")):
        known = set(others)
        for label in these:
            if label not in known:
                return f"'{label}' is {verdict}"
    return f"'{Counter(found + wanted).most_common(1)[0][0]}' is repeated"
