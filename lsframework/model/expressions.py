"""Variables, and the expressions and constraints that Python's operators make of them."""

from __future__ import annotations

import hashlib
import math
import operator
import sys
import uuid
from collections import defaultdict
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.errors import ModelError

#: The variables of a term: none for a constant, one, or two in ascending order.
Monomial = tuple[int, ...]


class VariableNames(list[str]):
    """A model's list of names. `origin` survives copying, so that copies still fit the model."""

    def __init__(self) -> None:
        self.origin = uuid.uuid4().int


class MaximumFactor(int):
    """Stands for a maximum where a variable's index would.

    Its value is a hash of the arguments, above any index. So equal maxima are one, in copies too.
    """

    arguments: list[dict[Monomial, float]]
    #: One more than that of any maximum in its arguments.
    depth: int


class Expression:
    """A polynomial of degree at most two, in variables and in maxima of other expressions.

    It is immutable, and `a + b` takes constant time.
    """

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

    def __abs__(self) -> Expression:
        return maximum(self, -self)

    def __mul__(self, other: Any) -> Any:
        if _is_number(other):
            return Expression(self._names, parts=((_finite(other), self),))
        if isinstance(other, np.ndarray):
            return _as_array(self) * other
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
        raise ModelError(
            "a constraint takes <=, >= or ==; for integers, x < 3 is x <= 2. In place of Python's "
            "max() and min(), use model.max() and model.min()"
        )

    __gt__ = __ne__ = __lt__

    def __getstate__(self) -> object:
        # Pickling and copying would recurse once for each part of a sum.
        terms_of(self)
        return super().__getstate__()

    def __repr__(self) -> str:
        return _shown(terms_of(self), self._names or [], depth=2)

    def _plus(self, weight: float, other: object) -> Any:
        if isinstance(other, np.ndarray):
            return _as_array(self) + weight * other
        if not (isinstance(other, Expression) or _is_number(other)):
            return NotImplemented
        other = as_expression(other)
        return Expression(self._shared_names(other), parts=((1.0, self), (weight, other)))

    def _compare(self, other: Any, has_lower: bool, has_upper: bool) -> Any:
        if isinstance(other, np.ndarray):
            relation = (
                operator.eq if has_lower == has_upper else (operator.le, operator.ge)[has_lower]
            )
            return relation(_as_array(self), other)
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
            "model.add_range(1, x + y, 3); for a maximum, model.max(x, y). An array that "
            "the model did not make, such as np.array([x, y]), needs a list of rows: "
            "[each <= 3 for each in array.flat]"
        )


class ExpressionArray(np.ndarray):
    """An array whose comparisons give constraints, and whose maxima and minima are expressions."""

    # Above that of SciPy's sparse matrices, and below that of an expression.
    __array_priority__ = 50

    @property
    def ndim(self) -> int:
        # SciPy leaves `sparse @ x` to x only if x has no dimensions, and offers no other hook.
        asker = sys._getframe(1).f_code.co_name
        return 0 if asker in _SPARSE_PRODUCTS and self.dtype == object else super().ndim

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        inputs, outputs = tuple(map(_plain, inputs)), options.get("out", ())
        if outputs:
            options["out"] = tuple(map(_plain, outputs))
        if not any(map(_holds_expressions, inputs)):
            result = getattr(ufunc, method)(*inputs, **options)
        elif ufunc is np.matmul and not options and any(map(_is_matrix, inputs)):
            left, right = inputs
            result = _product(left, right) if _is_matrix(left) else _product(right.T, left.T).T
        elif ufunc in _RELATIONS and method == "__call__":
            options["dtype"] = object
            try:
                result = ufunc(*map(np.asarray, inputs), **options)
            except ValueError as error:
                raise ModelError(f"the two sides cannot be compared: {error}") from None
        elif ufunc in (np.maximum, np.minimum):
            result = _extreme(1 if ufunc is np.maximum else -1, method, inputs, options)
        else:
            result = getattr(ufunc, method)(*inputs, **options)
        if len(outputs) == 1:
            return outputs[0]
        is_array = type(result) in (np.ndarray, np.matrix) and _holds_expressions(result)
        return result.view(ExpressionArray) if is_array else result


_RELATIONS = (np.less_equal, np.greater_equal, np.equal)
_SPARSE_PRODUCTS = ("_matmul_dispatch", "_mul_dispatch")


def maximum(*arguments: Expression | float) -> Expression:
    """The largest of the arguments."""
    if not arguments:
        raise ModelError("a maximum or a minimum needs at least one argument")
    expressions = list(map(as_expression, arguments))
    names = _names_of(expressions)
    polynomials = [{k: c for k, c in terms_of(each).items() if c} for each in expressions]
    distinct = {repr(sorted(terms.items())): terms for terms in polynomials if any(terms)}
    if constants := [terms.get((), 0.0) for terms in polynomials if not any(terms)]:
        distinct[repr(max(constants))] = {(): max(constants)}
    if len(distinct) == 1:
        return Expression(names, distinct.popitem()[1])
    digest = hashlib.blake2b(repr(sorted(distinct)).encode(), digest_size=16).digest()
    factor = MaximumFactor.from_bytes(b"\1" + digest)
    factor.arguments = list(distinct.values())
    inner = (getattr(each, "depth", 0) for terms in polynomials for key in terms for each in key)
    factor.depth = 1 + max(inner)
    return Expression(names, {(factor,): 1.0})


def _extreme(sign: int, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    def extreme(*arguments: Any) -> Expression:
        return sign * maximum(*(sign * argument for argument in arguments))

    if method != "reduce" or "initial" in options or options.get("where", True) is not True:
        return getattr(np.frompyfunc(extreme, 2, 1), method)(*inputs, **options)
    # One maximum of all is smaller than a chain of pairs.
    lists = np.frompyfunc(lambda each: [each], 1, 1)(*inputs)
    joined = np.add.reduce(lists, options.get("axis", 0), keepdims=True)
    result = np.frompyfunc(lambda arguments: extreme(*arguments), 1, 1)(joined)
    return result if options.get("keepdims") else result.squeeze(options.get("axis", 0))[()]


def _product(matrix: Any, array: np.ndarray) -> np.ndarray:
    """`matrix @ array`, in a time that grows with the nonzeros."""
    if array.ndim > 2:
        return np.matmul(matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), array)
    if array.shape[:1] != matrix.shape[1:]:
        raise ModelError(f"a matrix of shape {matrix.shape} cannot multiply {array.shape} values")
    rows = sparse.csr_array(matrix.astype(float))
    weights = list(map(_finite, rows.data.tolist()))
    result = np.empty((rows.shape[0], *array.shape[1:]), object)
    for column in np.ndindex(array.shape[1:]):
        factors = list(map(as_expression, array[:, *column]))
        parts = list(zip(weights, map(factors.__getitem__, rows.indices.tolist())))
        names = _names_of(factors)
        for row, span in enumerate(map(slice, rows.indptr, rows.indptr[1:])):
            result[row, *column] = Expression(names, parts=tuple(parts[span]))
    return result


def _is_matrix(value: Any) -> bool:
    is_array = sparse.issparse(value) or type(value) is np.ndarray
    return is_array and value.ndim == 2 and value.dtype.kind in "biuf"


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, ExpressionArray) else value


def _holds_expressions(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(isinstance(each, Expression) for each in value.flat)
    return isinstance(value, Expression)


def _as_array(expression: Expression) -> np.ndarray:
    return np.array(expression, dtype=object).view(ExpressionArray)


def _names_of(expressions: list[Expression]) -> list[str] | None:
    shared = Expression(None)
    for expression in expressions:
        shared._names = shared._shared_names(expression)
    return shared._names


def _shown(terms: dict[Monomial, float], names: list[str], depth: int) -> str:
    def name(factor: int) -> str:
        if not isinstance(factor, MaximumFactor):
            return names[factor]
        arguments = [_shown(each, names, depth - 1) for each in factor.arguments[: 2 * depth]]
        return f"max({', '.join(arguments + ['...'] * (len(factor.arguments) > 2 * depth))})"

    shown = [
        "*".join([f"{value:g}"] * (value != 1 or not monomial) + list(map(name, monomial)))
        for monomial, value in list(terms.items())[:20]
    ]
    return " + ".join(shown + ["..."] * (len(terms) > 20)).replace("+ -", "- ") or "0"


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
