"""Turns the arguments of `Problem(...)` and `Problem.qubo(...)` into a draft."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.errors import ModelError
from lsframework.model.draft import OBJECTIVE, Draft, Linear, Quadratic, fill_names
from lsframework.model.labels import Axis, is_pandas
from lsframework.model.terms import Floats


@dataclass(frozen=True, eq=False)
class QuadraticConstraint:
    """The row `lb <= ½ xᵀQx + cᵀx <= ub`. Q is dense or sparse, and need not be symmetric."""

    Q: Any
    c: Any = None
    lb: float = -np.inf
    ub: float = np.inf
    _: KW_ONLY
    name: str | None = None


def draft_from_arrays(
    *,
    c: Any,
    Q: Any,
    constant: float,
    integrality: Any,
    bounds: Any,
    constraints: Any,
    sense: str,
    variable_names: Iterable[str] | None,
    row_names: Iterable[str] | None,
    name: str,
) -> Draft:
    if c is None and Q is None:
        raise ModelError("give c or Q; for a model with no objective, c is a vector of zeros")
    size = _matrix("Q", Q).shape[0] if c is None else _vector("c", c).size
    are_named = variable_names is not None
    variable_names = _names("variable_names", variable_names, [None] * size, "x")
    row_names = None if row_names is None else list(row_names)

    variables = Axis(variable_names if are_named else None)
    terms = _TermCollector(size, variables)
    terms.add_function(OBJECTIVE, Q, c, "")
    names: list[str | None] = []
    sides = [np.empty((2, 0))]
    for position, constraint in enumerate(_constraint_list(constraints)):
        label = f"constraints[{position}]."
        if isinstance(constraint, QuadraticConstraint):
            terms.add_function(len(names), constraint.Q, constraint.c, label)
            added = [constraint.name]
            low, high = constraint.lb, constraint.ub
        else:
            matrix, low, high = _linear_constraint(constraint, label)
            matrix = variables.columns(f"{label}A", matrix)
            matrix, low, high = _rows_lined_up(matrix, low, high, row_names, len(names), label)
            added = [None] * terms.add_rows(len(names), matrix, f"{label}A")
        names += added
        count = len(added)
        sides.append(
            np.array([_spread(f"{label}lb", low, count), _spread(f"{label}ub", high, count)])
        )
    row_lower, row_upper = np.concatenate(sides, axis=1)
    lower, upper = _bounds(bounds, size, variables)
    kinds = variables.vector("integrality", 1 if integrality is None else integrality)
    kinds = _spread("integrality", kinds, size)
    if not np.isin(kinds, (0, 1, 2, 3)).all():
        raise ModelError(
            "integrality must be 0 (continuous), 1 (integer), 2 (semi-continuous) or "
            "3 (semi-integer)"
        )
    labels = variables.labels if variables.labels and len(set(variables.labels)) == size else []
    if not are_named and not set(labels).isdisjoint(variable_names):
        # Otherwise x1 would be the label of one variable and the name of another.
        variable_names = labels
    draft = Draft(
        name=name,
        sense=sense,
        variable_names=variable_names,
        is_integer=kinds % 2 == 1,
        lower=lower,
        upper=upper,
        row_names=_names("row_names", row_names, names, "c"),
        row_lower=row_lower,
        row_upper=row_upper,
        constant=float(_spread("constant", constant, 1)[0]),
        linear=Linear(*map(np.concatenate, zip(*terms.linear, strict=True))),
        quadratic=Quadratic(*map(np.concatenate, zip(*terms.quadratic, strict=True))),
        labels=labels,
    )
    draft.impose((), (), is_semi=kinds >= 2)
    return draft


def qubo_arrays(Q: Any) -> tuple[Any, Any, list[str] | None]:
    """The c, Q and variable names for which `½ xᵀQx + cᵀx` is the given `xᵀQx` on binaries."""
    names = None
    if is_pandas(Q, "Series") and Q.index.nlevels == 2:
        Q = Q.groupby(level=[0, 1], sort=False).agg(lambda values: values.sum(skipna=False))
        Q = Q.to_dict()
    if isinstance(Q, Mapping) and not sparse.issparse(Q):
        Q, names = _labelled_matrix(Q)
    variables = Axis()
    matrix = _matrix("Q", variables.square("Q", Q))
    off_diagonal = 2 * matrix.data * (matrix.row != matrix.col)
    if matrix.shape[0] != matrix.shape[1]:
        raise ModelError(f"Q must be square, but has shape {matrix.shape}")
    c = matrix.diagonal()
    if variables.labels:
        c = sys.modules["pandas"].Series(c, variables.labels)
    return c, sparse.coo_array((off_diagonal, matrix.coords), matrix.shape), names


class _TermCollector:
    def __init__(self, size: int, variables: Axis) -> None:
        self.size, self.variables = size, variables
        no_index, no_value = np.empty(0, np.int32), np.empty(0)
        self.linear: list[tuple[Any, ...]] = [(no_index, no_index, no_value)]
        self.quadratic: list[tuple[Any, ...]] = [(no_index, no_index, no_index, no_value)]

    def add_function(self, row: int, Q: Any, c: Any, label: str) -> None:
        if c is not None:
            c = self.variables.vector(f"{label}c", c)
            self.add_rows(row, _vector(f"{label}c", c), f"{label}c")
        if Q is not None:
            matrix = _matrix(f"{label}Q", self.variables.square(f"{label}Q", Q))
            if matrix.shape != (self.size, self.size):
                raise ModelError(
                    f"{label}Q has shape {matrix.shape}, but {self.size} variables need "
                    f"{(self.size, self.size)}"
                )
            rows = np.full(matrix.nnz, row, np.int32)
            self.quadratic.append((rows, matrix.row, matrix.col, matrix.data / 2))

    def add_rows(self, first_row: int, rows: Any, label: str) -> int:
        matrix = _matrix(label, rows)
        count, width = matrix.shape
        if width != self.size:
            raise ModelError(f"{label} has {width} columns, but there are {self.size} variables")
        self.linear.append((matrix.row + first_row, matrix.col, matrix.data))
        return count


def _floats(label: str, value: Any) -> Any:
    try:
        array: Any = value if sparse.issparse(value) else np.asarray(value)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
        cause = f"it holds {array.dtype.name}"
    except (TypeError, ValueError, OverflowError) as error:
        cause = str(error)
    raise ModelError(f"{label} must consist of real numbers: {cause}")


def _matrix(label: str, value: Any) -> Any:
    array = _floats(label, value)
    if array.ndim > 2:
        raise ModelError(f"{label} must be a matrix, but has shape {array.shape}")
    matrix = sparse.coo_array(array if array.ndim == 2 else array.reshape(1, -1))
    for entry in np.flatnonzero(~np.isfinite(matrix.data))[:1]:
        place = f"{matrix.row[entry]}, " * (array.ndim == 2) + str(matrix.col[entry])
        raise ModelError(f"{label}[{place}] is {matrix.data[entry]}: it must be finite")
    return matrix


def _vector(label: str, value: Any) -> Floats:
    array = _floats(label, value)
    if sum(length != 1 for length in array.shape) > 1:
        raise ModelError(f"{label} must be a vector, but has shape {array.shape}")
    return (array if isinstance(array, np.ndarray) else array.toarray()).ravel()


def _spread(label: str, value: Any, size: int) -> Floats:
    """One value for all, or one value each."""
    array = _vector(label, value)
    if array.size not in (1, size):
        raise ModelError(f"{label} has {array.size} values, but needs one or {size}")
    if np.isnan(array).any():
        raise ModelError(f"{label} holds NaN or None; write a missing bound as inf or -inf")
    return np.broadcast_to(array, size).copy()


def _bounds(bounds: Any, size: int, variables: Axis) -> tuple[Floats, Floats]:
    if bounds is None:
        bounds = (0, np.inf)
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = (bounds.lb, bounds.ub)
    # For two variables, linprog's list of pairs has the same shape as (lb, ub).
    is_list_of_pairs = isinstance(bounds, list) and any(isinstance(b, tuple) for b in bounds)
    if not isinstance(bounds, Sequence | np.ndarray) or len(bounds) != 2 or is_list_of_pairs:
        raise ModelError(
            "bounds must be scipy.optimize.Bounds or (lb, ub), and not one pair per variable"
        )
    lower, upper = (
        _spread(label, variables.vector(label, side), size)
        for label, side in zip(("bounds.lb", "bounds.ub"), bounds)
    )
    return lower, upper


def _rows_lined_up(
    matrix: Any, low: Any, high: Any, names: Sequence[str] | None, first: int, label: str
) -> tuple[Any, Any, Any]:
    tables = [part for part in (low, high) if is_pandas(part, "Series")]
    tables += [part for part in (matrix, low, high) if is_pandas(part, "DataFrame")]
    rows = Axis(names and names[first : first + max(map(len, tables), default=0)])
    if is_pandas(matrix, "DataFrame"):
        matrix = matrix.iloc[rows.order(f"the rows of {label}A", matrix.index)]
    return matrix, rows.vector(f"{label}lb", low), rows.vector(f"{label}ub", high)


def _is_constraint(value: Any) -> bool:
    return isinstance(value, QuadraticConstraint) or all(
        hasattr(value, field) for field in ("lb", "ub", "A")
    )


def _constraint_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if _is_constraint(constraints) or not isinstance(constraints, Iterable):
        return [constraints]
    items = list(constraints)
    if len(items) == 3 and not any(map(_is_constraint, items)) and not _is_triple(items[1]):
        return [items]
    return items


def _is_triple(value: Any) -> bool:
    """Tells (A, lb, ub) from three lower bounds."""
    return isinstance(value, tuple | list) and len(value) == 3 and not np.isscalar(value[0])


def _linear_constraint(constraint: Any, label: str) -> tuple[Any, ...]:
    if _is_constraint(constraint):
        return constraint.A, constraint.lb, constraint.ub
    if _is_triple(constraint):
        return tuple(constraint)
    raise ModelError(
        f"{label[:-1]} must be a LinearConstraint, a QuadraticConstraint or a tuple (A, lb, ub)"
    )


def _names(
    label: str, given: Iterable[str] | None, defaults: Sequence[str | None], prefix: str
) -> list[str]:
    if given is None:
        return fill_names(defaults, prefix)
    names = [str(name) if isinstance(name, np.str_) else name for name in given]
    if len(names) != len(defaults):
        raise ModelError(f"{label} has {len(names)} names, but needs {len(defaults)}")
    return names


def _labelled_matrix(entries: Mapping[Any, Any]) -> tuple[Any, list[str] | None]:
    """Labels 0, 1, 2, ... are positions. Others become names, in order of first appearance."""
    if not all(isinstance(key, tuple) and len(key) == 2 for key in entries):
        raise ModelError("the keys of Q must be pairs of variables")
    labels = list(dict.fromkeys(label for pair in entries for label in pair))
    names: list[str] | None = [str(label) for label in labels]
    if all(isinstance(label, int | np.integer) and label >= 0 for label in labels):
        labels, names = list(range(max(labels, default=-1) + 1)), None
    position = {label: index for index, label in enumerate(labels)}
    pairs = np.array([(position[u], position[v]) for u, v in entries], np.int32).reshape(-1, 2)
    values = _vector("Q", list(entries.values()))
    return sparse.coo_array((values, (pairs[:, 0], pairs[:, 1])), (len(labels),) * 2), names
