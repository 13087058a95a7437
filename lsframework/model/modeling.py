"""Builds a problem from named variables and Python's operators."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.draft import OBJECTIVE, Draft, TermLists, fill_names
from lsframework.model.expressions import (
    Constraint,
    Expression,
    Variable,
    VariableNames,
    as_expression,
    belongs_to,
    terms_of,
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
        self._objective = as_expression(0)
        self._sense = "min"

    def __setstate__(self, fields: dict[str, Any]) -> None:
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

    def add(self, constraint: Constraint | bool, name: str | None = None) -> None:
        """Add a comparison by `<=`, `>=` or `==`."""
        if isinstance(constraint, bool | np.bool_):
            # An empty sum leaves a comparison of two numbers.
            constraint = Constraint(as_expression(0), 0.0 if constraint else 1.0, math.inf)
        if not isinstance(constraint, Constraint):
            hint = "; add them one at a time" if isinstance(constraint, Iterable) else ""
            kind = type(constraint).__name__
            raise ModelError(f"expected a comparison such as x + y <= 3, not {kind}{hint}")
        self._own(constraint.body)
        self._rows.append(constraint)
        self._row_names.append(name)

    def add_range(
        self, lb: float, expression: Expression | float, ub: float, name: str | None = None
    ) -> None:
        """Add the one row `lb <= expression <= ub`."""
        self.add(Constraint(as_expression(expression), _side(lb), _side(ub)), name)

    def minimize(self, objective: Expression | float) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._sense = self._own(objective), "min"

    def maximize(self, objective: Expression | float) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._sense = self._own(objective), "max"

    def to_problem(self) -> Problem:
        """The model as it is now. Later changes to the model leave the problem as it was."""
        terms = TermLists()
        constant = terms.add(OBJECTIVE, terms_of(self._objective))
        sides = []
        for row, constraint in enumerate(self._rows):
            shift = terms.add(row, terms_of(constraint.body))
            sides.append((constraint.lower - shift, constraint.upper - shift))
        lower, upper = np.reshape(list(self._bounds.values()), (-1, 2)).T
        row_lower, row_upper = np.reshape(sides, (-1, 2)).T
        draft = Draft(
            name=self.name,
            sense=self._sense,
            variable_names=self._variable_names,
            is_integer=np.array(self._is_integer, bool),
            lower=lower,
            upper=upper,
            row_names=fill_names(self._row_names, "c"),
            row_lower=row_lower,
            row_upper=row_upper,
            constant=constant,
            linear=terms.linear(),
            quadratic=terms.quadratic(),
        )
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
        return variables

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


def _side(value: Any) -> float:
    try:
        side = float(value)
    except (TypeError, ValueError, OverflowError):
        side = math.nan
    if math.isnan(side):
        raise ModelError(f"a bound must be a number, inf or -inf, not {value!r}")
    return side
