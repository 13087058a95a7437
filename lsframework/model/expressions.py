"""Variables, and the expressions and constraints that Python's operators make of them."""

from __future__ import annotations

import math
import uuid
from collections import defaultdict
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lsframework.errors import ModelError

#: The variables of a term: none for a constant, one, or two in ascending order.
Monomial = tuple[int, ...]


class VariableNames(list[str]):
    """A model's list of names. `origin` survives copying, so that copies still fit the model."""

    def __init__(self) -> None:
        self.origin = uuid.uuid4().int


class Expression:
    """A polynomial of degree at most two. It is immutable, and `a + b` takes constant time."""

    __slots__ = ("_names", "_parts", "_terms")
    # Comparisons build constraints, but variables must still work as keys.
    __hash__ = object.__hash__
    # Otherwise NumPy would force `np.float64(3) >= x` into a bool.
    __array_priority__ = 100

    def __init__(
        self,
        names: list[str] | None,
        terms: dict[Monomial, float] | None = None,
        parts: tuple[tuple[float, Expression], ...] = (),
    ) -> None:
        # The model's list of variable names, which also tells one model from another.
        self._names = names
        # A weighted sum of parts is multiplied out only when its terms are needed.
        self._terms = terms
        self._parts = parts

    def __add__(self, other: Expression | float) -> Expression:
        return self._plus(1.0, other)

    __radd__ = __add__

    def __sub__(self, other: Expression | float) -> Expression:
        return self._plus(-1.0, other)

    def __rsub__(self, other: float) -> Expression:
        return (-self)._plus(1.0, other)

    def __neg__(self) -> Expression:
        return self * -1.0

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Any:
        if _is_number(other):
            return Expression(self._names, parts=((_finite(other), self),))
        if isinstance(other, np.ndarray):
            return np.array(self, dtype=object) * other
        if not isinstance(other, Expression):
            return NotImplemented
        product: dict[Monomial, float] = defaultdict(float)
        other_terms = terms_of(other).items()
        for left, left_coefficient in terms_of(self).items():
            for right, right_coefficient in other_terms:
                if len(left) + len(right) > 2:
                    raise ModelError("a product can have at most two variables as factors")
                product[tuple(sorted(left + right))] += left_coefficient * right_coefficient
        return Expression(self._shared_names(other), product)

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Expression:
        if not _is_number(other):
            return NotImplemented
        divisor = _finite(other)
        terms = {monomial: value / divisor for monomial, value in terms_of(self).items()}
        return Expression(self._names, terms)

    def __pow__(self, exponent: int) -> Expression:
        if not _is_number(exponent) or exponent not in (1, 2):
            raise ModelError(f"an exponent must be 1 or 2, not {exponent!r}")
        return self * self if exponent == 2 else self

    def __le__(self, other: Expression | float) -> Constraint:
        return self._compare(other, has_lower=False, has_upper=True)

    def __ge__(self, other: Expression | float) -> Constraint:
        return self._compare(other, has_lower=True, has_upper=False)

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        return self._compare(other, has_lower=True, has_upper=True)

    def __lt__(self, other: object) -> Any:
        raise ModelError("a constraint takes <=, >= or ==; for integers, x < 3 is x <= 2")

    __gt__ = __ne__ = __lt__

    def __getstate__(self) -> object:
        # Pickling and copying would recurse once for each part of a sum.
        terms_of(self)
        return super().__getstate__()

    def __repr__(self) -> str:
        names, terms = self._names or [], terms_of(self)
        shown = [
            "*".join([f"{value:g}"] * (value != 1 or not monomial) + [names[i] for i in monomial])
            for monomial, value in list(terms.items())[:20]
        ]
        return " + ".join(shown + ["..."] * (len(terms) > 20)).replace("+ -", "- ") or "0"

    def _plus(self, weight: float, other: object) -> Any:
        if isinstance(other, np.ndarray):
            return np.array(self, dtype=object) + weight * other
        if not (isinstance(other, Expression) or _is_number(other)):
            return NotImplemented
        other = as_expression(other)
        return Expression(self._shared_names(other), parts=((1.0, self), (weight, other)))

    def _compare(self, other: Any, has_lower: bool, has_upper: bool) -> Constraint:
        if isinstance(other, Expression):
            body, side = self - other, 0.0
        elif _is_number(other):
            body, side = self, float(other)
        else:
            # NotImplemented would make `==` plain False, a constraint that never holds.
            raise ModelError(f"an expression cannot be compared with {type(other).__name__}")
        return Constraint(body, side if has_lower else -math.inf, side if has_upper else math.inf)

    def _shared_names(self, other: Expression) -> list[str] | None:
        if self._names is None or belongs_to(other, self._names):
            return self._names or other._names
        if other._names is not None and belongs_to(self, other._names):
            return other._names
        raise ModelError("an expression cannot mix the variables of two models")


class Variable(Expression):
    """An integer variable of a `Model`. `index` is its position in the problem's arrays."""

    __slots__ = ("index",)

    def __init__(self, names: list[str], index: int) -> None:
        super().__init__(names, {(index,): 1.0})
        self.index = index

    @property
    def name(self) -> str:
        assert self._names
        return self._names[self.index]


@dataclass(frozen=True, eq=False)
class Constraint:
    """`lower <= body <= upper`, for `Model.add`."""

    body: Expression
    lower: float
    upper: float

    def __bool__(self) -> bool:
        # Python would keep only one half of `1 <= x + y <= 3`.
        raise ModelError(
            "a constraint is neither true nor false. For 1 <= x + y <= 3, write "
            "model.add_range(1, x + y, 3); for arrays, compare one element at a time"
        )


def as_expression(value: object) -> Expression:
    if isinstance(value, Expression):
        return value
    if not _is_number(value):
        raise ModelError(f"expected an expression or a number, not {type(value).__name__}")
    return Expression(None, {(): _finite(value)})


def belongs_to(expression: Expression, names: list[str]) -> bool:
    own = expression._names
    if own is None or own is names:
        return True
    are_copies = getattr(own, "origin", id(own)) == getattr(names, "origin", None)
    return are_copies and own == names[: len(own)]


def terms_of(root: Expression) -> dict[Monomial, float]:
    """Multiplies a sum out, visiting each part once however often it is used."""
    if root._terms is not None:
        return root._terms
    users: dict[int, int] = defaultdict(int)
    stack = [root]
    while stack:
        for _, part in stack.pop()._parts:
            users[id(part)] += 1
            if users[id(part)] == 1:
                stack.append(part)

    weights: dict[int, list[float]] = defaultdict(list, {id(root): [1.0]})
    summands: dict[Monomial, list[float]] = defaultdict(list)
    stack = [root]
    while stack:
        node = stack.pop()
        weight = _sum(weights.pop(id(node)))
        for monomial, coefficient in (node._terms or {}).items():
            summands[monomial].append(weight * coefficient)
        for factor, part in reversed(node._parts):
            weights[id(part)].append(weight * factor)
            if len(weights[id(part)]) == users[id(part)]:
                stack.append(part)
    terms = {monomial: total for monomial, values in summands.items() if (total := _sum(values))}
    root._terms, root._parts = terms, ()
    return terms


def _sum(values: list[float]) -> float:
    try:
        return math.fsum(values)
    except (OverflowError, ValueError):
        raise ModelError("a coefficient overflows") from None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.bool_ | Real)


def _finite(value: Any) -> float:
    if not abs(value) < 1e308:
        raise ModelError(f"a number in an expression must be finite, not {value}")
    return float(value)
