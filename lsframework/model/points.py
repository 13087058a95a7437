"""Turns values, in any form that a user holds them, into a vector in the order of the variables."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from lsframework.errors import ModelError, did_you_mean
from lsframework.model.coefficients import Coefficients
from lsframework.model.draft import binary_mask
from lsframework.model.labels import as_vector, counts_from_zero, is_pandas, spelled
from lsframework.model.terms import Floats


class Found(Protocol):
    """A `Result` or a `Solution`."""

    @property
    def values(self) -> Mapping[str, float]: ...


Point = ArrayLike | Mapping[Any, Any] | Iterable[tuple[Any, float]] | Found


class PointReader:
    """Reads points of one problem."""

    def __init__(self, problem: Coefficients) -> None:
        self._names, self._labels = problem.variable_names, problem._labels
        self._helpers = set(problem.helper_names)
        self._spins = list(problem._spins)
        self._binary = binary_mask(problem)

    def complete(self, point: Point) -> Floats:
        """The vector of a point that must have a value for every variable."""
        pairs = self._pairs(point)
        if pairs is None:
            return self._by_position(point)
        x = self._by_name(pairs)
        for variable in (missing := np.flatnonzero(np.isnan(x)))[:1]:
            also = f" (and {len(missing) - 1:,} more)" if len(missing) > 1 else ""
            raise ModelError(f"the point has no value for '{self._names[variable]}'{also}")
        return x

    def partial(self, point: Point) -> Floats:
        """The vector of a point, with NaN where it has no value."""
        pairs = self._pairs(point)
        return self._by_position(point) if pairs is None else self._by_name(pairs)

    def _pairs(self, point: Any) -> Iterable[tuple[Any, Any]] | None:
        """The keys and values of `point`, or None if it has no keys."""
        if isinstance(point, np.ndarray):
            return None
        if isinstance(point, Mapping):
            return point.items()
        if is_pandas(point, "DataFrame") or is_pandas(point, "Series"):
            return self._pandas_pairs(point)
        if hasattr(point, "coords") and hasattr(point, "to_pandas"):
            return self._pairs(point.to_pandas())
        if hasattr(point, "variable_names") and hasattr(point, "x"):
            if point.x is None:
                raise ModelError(f"the result has no solution: its status is {point.status}")
            return zip(point.variable_names, point.x)
        if isinstance(point, getattr(sys.modules.get("dimod"), "SampleSet", ())):
            return self._best_sample(point)
        if isinstance(point, tuple) and hasattr(point, "_fields"):
            if isinstance(getattr(point, "sample", None), Mapping):
                return self._pairs(point.sample)  # type: ignore[attr-defined]
            if any(self._find(field) is not None for field in point._fields):
                return zip(point._fields, point)
        if isinstance(point, tuple) and len(point) == 2 and isinstance(point[0], np.ndarray | list):
            # dimod's (values, labels)
            values, labels = np.ravel(point[0]), point[1]
            if isinstance(labels, Collection) and len(labels) == len(values):
                return zip(labels, values)
        if isinstance(point, Iterator):
            return self._checked_pairs(point)
        first = next(iter(point), None) if isinstance(point, Collection) else None
        return self._checked_pairs(point) if isinstance(first, tuple) else None

    def _pandas_pairs(self, table: Any) -> Iterable[tuple[Any, Any]] | None:
        if table.ndim == 2 and table.shape[1] == 2 and table.dtypes.iloc[0].kind == "O":
            return zip(table.iloc[:, 0], table.iloc[:, 1])
        series = as_vector(table)
        if series.ndim == 2:
            raise ModelError(
                f"a table of shape {table.shape} is no point: give one row, one column, or a "
                "column of names and a column of values"
            )
        keys = list(series.index)
        if counts_from_zero(keys) and not all(str(key) in self._position for key in keys):
            return None
        return zip(keys, series.to_numpy(dtype=object, na_value=np.nan))

    def _best_sample(self, samples: Any) -> Iterable[tuple[Any, Any]]:
        record = samples.record
        if not len(record):
            raise ModelError("the sample set is empty")
        feasible = record.is_feasible if "is_feasible" in record.dtype.names else [1] * len(record)
        best = record.sample[np.lexsort((record.energy, np.logical_not(feasible)))[0]]
        are_spins = getattr(samples.vartype, "name", None) == "SPIN"
        for label, value in zip(samples.variables, best):
            variable = self._find(label)
            is_bit = are_spins and variable is not None and self._binary[variable]
            yield label, max(value, 0) if is_bit else value

    def _checked_pairs(self, items: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        for item in items:
            if not isinstance(item, tuple) or len(item) != 2:
                raise ModelError(f"expected pairs of a variable and a value, but found {item!r}")
            yield item

    def _by_position(self, point: Any) -> Floats:
        x = _numbers(as_vector(point), "the values")
        if x.shape != (len(self._names),):
            raise ModelError(f"a point needs {len(self._names)} values, but has shape {x.shape}")
        return x

    def _by_name(self, pairs: Iterable[tuple[Any, Any]]) -> Floats:
        values = [math.nan] * len(self._names)
        for key, value in _single_values(pairs):
            variable = self._find(key)
            if variable is None:
                self._require_helper(spelled(key))
            elif math.isnan(values[variable]) or values[variable] == value:
                values[variable] = value
            else:
                raise ModelError(f"'{self._names[variable]}' has a second, different value")
        x = np.array(values)
        x[self._spins] = np.where(x[self._spins] == -1, 0, x[self._spins])
        return x

    def _require_helper(self, name: str) -> None:
        if name not in self._helpers:
            hint = did_you_mean(name, self._names[:20_000])
            raise ModelError(f"the values name '{name}', which is no variable.{hint}")

    def _find(self, key: Any) -> int | None:
        position = self._position
        if isinstance(key, str) and key in position:
            return position[key]
        if isinstance(key, float) and key.is_integer() and str(key) not in position:
            key = int(key)
        # The variables of other modelling tools know their names too.
        for name in (key, getattr(key, "name", key), getattr(key, "VarName", key)):
            variable = position.get(str(name), position.get(spelled(name)))
            if variable is not None:
                return variable
        return None

    @cached_property
    def _position(self) -> dict[str, int]:
        names = self._names
        is_numbered = all(name == f"x{variable}" for variable, name in enumerate(names))
        labels = self._labels or map(str, range(len(names) * is_numbered))
        # Later spellings win.
        spellings = (labels, map(spelled, names), names)
        return {name: variable for each in spellings for variable, name in enumerate(each)}


def _single_values(pairs: Iterable[tuple[Any, Any]]) -> Iterator[tuple[Any, float]]:
    """An array stands for the variables that `Model.integers` names after its key."""
    for key, given in pairs:
        if isinstance(given, float | np.integer) or (isinstance(given, int) and abs(given) < 1e308):
            yield key, float(given)
            continue
        for index, value in np.ndenumerate(_numbers(given, f"the values for '{spelled(key)}'")):
            yield f"{key}({','.join(map(str, index))})" if index else key, float(value)


def _numbers(values: Any, subject: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{subject} are not numbers: {error}") from None
