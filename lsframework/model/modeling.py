"""Builds a problem from named variables and Python's operators."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.conditions import OrderedSet
from lsframework.model.draft import OBJECTIVE, Draft, TermLists, check_names, fill_names
from lsframework.model.expressions import (
    Constraint,
    Expression,
    ExpressionArray,
    Variable,
    VariableNames,
    as_expression,
    belongs_to,
    maximum,
    terms_of,
)
from lsframework.model.functions import (
    breakpoints,
    impose_maxima,
    maxima_in,
    minimum,
    piecewise,
    separated,
)
from lsframework.model.problem import Problem


class Model:
    """Collects variables, constraints and an objective; `to_problem` gives the `Problem`.

    >>> model = Model()
    >>> x, y = model.integer("x", ub=9), model.integer("y", ub=9)
    >>> model.add(x * y + x <= 7)
    >>> model.maximize(3 * x + y**2)
    """

    def __init__(self, name: str = "model") -> None:
        self.name = name
        self._variable_names = VariableNames()
        self._bounds: dict[str, tuple[float, float]] = {}
        self._is_integer: list[bool] = []
        self._rows: list[Constraint] = []
        self._row_names: list[str | None] = []
        #: The row, the binary variable and the value of each indicator row.
        self._switches: list[tuple[int, int, int]] = []
        self._sets: list[tuple[str | None, int, tuple[str, ...]]] = []
        self._objective = as_expression(0)
        self._sense = "min"

    def __getstate__(self) -> dict[str, Any]:
        # With the innermost maxima first, pickling does not recurse once for each level.
        bodies = [self._objective, *(row.body for row in self._rows)]
        return {"_maxima": maxima_in(map(terms_of, bodies))} | vars(self)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        fields.pop("_maxima", None)
        vars(self).update(_switches=[], _sets=[])
        # Released pickles hold integer models, and do not say so.
        vars(self).update({"_is_integer": [True] * len(fields["_bounds"])} | fields)

    def integer(self, name: str, lb: float = 0, ub: float = math.inf) -> Variable:
        """A new integer variable from `lb` to `ub`."""
        return self._variable(name, lb, ub, is_integer=True)

    def continuous(self, name: str, lb: float = 0, ub: float = math.inf) -> Variable:
        """A new variable with any value from `lb` to `ub`."""
        return self._variable(name, lb, ub, is_integer=False)

    def binary(self, name: str) -> Variable:
        """A new variable that is 0 or 1."""
        return self.integer(name, 0, 1)

    def integers(
        self, name: str, shape: int | tuple[int, ...], lb: Any = 0, ub: Any = math.inf
    ) -> np.ndarray:
        """A NumPy array of new variables `name(i,j)`. The bounds are numbers or arrays."""
        return self._array(name, shape, lb, ub, is_integer=True)

    def continuous_array(
        self, name: str, shape: int | tuple[int, ...], lb: Any = 0, ub: Any = math.inf
    ) -> np.ndarray:
        """The same, of continuous variables."""
        return self._array(name, shape, lb, ub, is_integer=False)

    def binaries(self, name: str, shape: int | tuple[int, ...]) -> np.ndarray:
        """A NumPy array of new binary variables `name(i,j)`."""
        return self.integers(name, shape, 0, 1)

    def add(
        self, constraint: Any, name: str | Iterable[str] | None = None, *, when: Any = None
    ) -> None:
        """Add a comparison by `<=`, `>=` or `==`, or an array, list, generator or dict of them.

        Args:
            name: many rows are called `name(index)`, unless each is given its own name.
            when: a binary variable z, or `z == 0`, without which the rows need not hold. It is
                one for all rows, or an array, list or dict that fits them.
        """
        entries = list(_entries(constraint))
        rows = [self._constraint(row) for _, row in entries]
        names = _row_names(name, [index for index, _ in entries])
        if when is not None:
            by_index = {index: self._switch(each) for index, each in _entries(when)}
            switches = _broadcast(by_index, [index for index, _ in entries])
            self._switches += [(row, *each) for row, each in enumerate(switches, len(self._rows))]
        self._rows += rows
        self._row_names += names

    def add_range(
        self, lb: Any, expression: Any, ub: Any, name: str | Iterable[str] | None = None
    ) -> None:
        """Add the one row `lb <= expression <= ub`, or one for each element of arrays."""

        def row(lower: Any, body: Any, upper: Any) -> Constraint:
            return Constraint(as_expression(body), _side(lower), _side(upper))

        try:
            parts = np.broadcast_arrays(
                *(np.asarray(part, object) for part in (lb, expression, ub))
            )
        except ValueError as error:
            raise ModelError(f"the sides do not fit the expressions: {error}") from None
        self.add(np.frompyfunc(row, 3, 1)(*parts), name)

    def add_sos(
        self, variables: Iterable[Variable], kind: int = 1, name: str | None = None
    ) -> None:
        """At most one of the variables is nonzero or, with `kind=2`, two adjacent ones."""
        if kind not in (1, 2):
            raise ModelError(f"the kind of an SOS is 1 or 2, not {kind!r}")
        members = [self._own(member) for _, member in _entries(variables)]
        names = tuple(member.name for member in members if isinstance(member, Variable))
        if not names or len(set(names)) < len(members):
            raise ModelError("an SOS takes one or more variables, each once, and no expressions")
        self._sets.append((name, int(kind), names))

    def max(self, *arguments: Any) -> Expression:
        """The largest of some expressions and numbers, or of arrays and lists of them."""
        return maximum(*(self._own(argument) for _, argument in _entries(arguments)))

    def min(self, *arguments: Any) -> Expression:
        """The smallest of them."""
        return minimum(*(self._own(argument) for _, argument in _entries(arguments)))

    def piecewise(self, x: Any, xs: Iterable[float], ys: Iterable[float]) -> Any:
        """At `x`, the function that joins the points (xs, ys). Its outer pieces have no end."""
        points = breakpoints(xs, ys)
        if isinstance(x, np.ndarray):
            return np.frompyfunc(lambda each: piecewise(self._own(each), *points), 1, 1)(x)
        return piecewise(self._own(x), *points)

    def minimize(self, objective: Expression | float) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._sense = self._own(objective), "min"

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._sense = self._own(objective), "max"

    def to_problem(self) -> Problem:
        """The model as it is now. Later changes to the model leave the problem as it was."""
        terms = TermLists()
        with_maxima = {}
        plain, with_maxima[OBJECTIVE] = separated(terms_of(self._objective))
        constant = terms.add(OBJECTIVE, plain)
        sides = []
        for row, constraint in enumerate(self._rows):
            plain, with_maxima[row] = separated(terms_of(constraint.body))
            shift = terms.add(row, plain)
            sides.append((constraint.lower - shift, constraint.upper - shift))
        lower, upper = np.reshape(list(self._bounds.values()), (-1, 2)).T
        row_lower, row_upper = np.reshape(sides, (-1, 2)).T
        names = fill_names([*self._row_names, *(name for name, _, _ in self._sets)], "c")
        row_names, set_names = names[: len(self._rows)], names[len(self._rows) :]
        check_names("row or SOS", names if set_names else [])
        draft = Draft(
            name=self.name,
            sense=self._sense,
            variable_names=self._variable_names,
            is_integer=np.array(self._is_integer, bool),
            lower=lower,
            upper=upper,
            row_names=row_names,
            row_lower=row_lower,
            row_upper=row_upper,
            constant=constant,
            linear=terms.linear(),
            quadratic=terms.quadratic(),
        )
        sets = [OrderedSet(name, *each[1:]) for name, each in zip(set_names, self._sets)]
        draft.impose(self._switches, sets, is_semi=np.zeros(len(lower), bool))
        impose_maxima(draft, with_maxima, self._variable_names)
        return Problem._from_draft(draft)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self._bounds):,} variables, {len(self._rows):,} rows>"

    def _variable(self, name: str, lb: float, ub: float, is_integer: bool) -> Variable:
        if not isinstance(name, str) or not name:
            raise ModelError(f"a variable name must be a non-empty string, not {name!r}")
        if name in self._bounds:
            raise ModelError(f"the variable name '{name}' is used twice")
        self._bounds[name] = _side(lb), _side(ub)
        self._is_integer.append(is_integer)
        self._variable_names.append(name)
        return Variable(self._variable_names, len(self._variable_names) - 1)

    def _array(
        self, name: str, shape: int | tuple[int, ...], lb: Any, ub: Any, is_integer: bool
    ) -> np.ndarray:
        try:
            variables = np.empty(shape, dtype=object)
            lower, upper = (np.broadcast_to(side, shape).flat for side in (lb, ub))
        except (TypeError, ValueError) as error:
            raise ModelError(f"the shape or the bounds of '{name}' are wrong: {error}") from None
        indices = product(*map(range, variables.shape))
        for index, low, high in zip(indices, lower, upper, strict=True):
            variables[index] = self._variable(
                f"{name}({','.join(map(str, index))})", low, high, is_integer
            )
        return variables.view(ExpressionArray)

    def _constraint(self, row: Any) -> Constraint:
        if isinstance(row, bool | np.bool_):
            # An empty sum leaves a comparison of two numbers.
            return Constraint(as_expression(0), 0.0 if row else 1.0, math.inf)
        if not isinstance(row, Constraint):
            raise ModelError(f"expected a comparison such as x + y <= 3, not {type(row).__name__}")
        self._own(row.body)
        return row

    def _switch(self, when: Any) -> tuple[int, int]:
        """The binary variable, and the value at which `when` holds."""
        body, side = when, 1.0
        if isinstance(when, Constraint) and when.lower == when.upper:
            body, side = when.body, when.lower
        terms = dict(terms_of(self._own(body))) if isinstance(body, Expression) else {}
        side -= terms.pop((), 0.0)
        match list(terms.items()):
            case [((variable,), slope)] if variable < len(self._bounds) and side in (0, slope):
                lower, upper = self._bounds[self._variable_names[variable]]
                if self._is_integer[variable] and lower >= 0 and upper <= 1:
                    return variable, int(side != 0)
        raise ModelError("when= takes a binary variable z, or z == 0 or z == 1")

    def _own(self, value: Expression | float) -> Expression:
        expression = as_expression(value)
        if not belongs_to(expression, self._variable_names):
            raise ModelError("the expression has variables of another model")
        # Multiplying out now frees the parts, and a running sum is not walked again for each row.
        terms_of(expression)
        return expression


def as_problem(model: Any, caller: str) -> Problem:
    """A `Model` is welcome wherever the function `caller` needs a `Problem`."""
    problem = model.to_problem() if hasattr(model, "to_problem") else model
    if not isinstance(problem, Problem):
        kind = type(model).__name__
        raise ModelError(f"{caller}() takes a Problem or a Model, not {kind}. See read().")
    return problem


def _broadcast(
    switches: dict[tuple[Any, ...], tuple[int, int]], rows: list[tuple[Any, ...]]
) -> list[tuple[int, int]]:
    """Each row's switch. As in NumPy, the last parts of the rows' indices choose it."""
    if len(switches) == 1:
        return [*switches.values()] * len(rows)
    depth = max(map(len, switches), default=0)
    if {row[-depth:] for row in rows} != switches.keys():
        raise ModelError(
            f"the {len(switches)} switches do not fit the shape or the keys of the rows"
        )
    return [switches[row[-depth:]] for row in rows]


def _entries(value: Any, index: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """All that nested arrays, lists, generators and dictionaries hold, each with its index."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        yield index, value
        return
    for key, entry in value.items() if isinstance(value, Mapping) else enumerate(value):
        yield from _entries(entry, index + (key if isinstance(key, tuple) else (key,)))


def _row_names(name: Any, indices: list[tuple[Any, ...]]) -> list[str | None]:
    if name is None:
        # A dictionary's keys are names by themselves.
        return [
            _indexed(index[0], index[1:]) if index and isinstance(index[0], str) else None
            for index in indices
        ]
    if isinstance(name, str) or not isinstance(name, Iterable):
        return [_indexed(name, index) for index in indices]
    names = [each for _, each in _entries(name)]
    if len(names) != len(indices):
        raise ModelError(f"there are {len(indices)} rows, but {len(names)} names")
    return names


def _indexed(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}({','.join(map(str, index))})" if index else name


def _side(value: Any) -> float:
    try:
        side = float(value)
    except (TypeError, ValueError, OverflowError):
        side = math.nan
    if math.isnan(side):
        raise ModelError(f"a bound must be a number, inf or -inf, not {value!r}")
    return side
