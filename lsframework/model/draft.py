"""A model as a reader or a builder collects it, before it becomes a `Problem`."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsframework.errors import ModelError
from lsframework.model.coefficients import Coefficients
from lsframework.model.conditions import ConditionArrays, Conditions, Indicator, OrderedSet, Semi
from lsframework.model.helper_formulas import HelperFormulas
from lsframework.model.terms import LARGEST_NUMBER, Floats, Indices, Mask, merge_repeats

#: The row of the objective's terms.
OBJECTIVE = -1
#: A variable bound of this magnitude or more is no bound.
INFINITE_BOUND = 1e20
# A bound such as 0.3 / 0.1 = 2.9999999999999996 means 3.
_BOUND_NOISE = 1e-9


class Linear(NamedTuple):
    """Terms `coefficient * x[variable]`, in any order and with repeats."""

    row: Indices
    variable: Indices
    coefficient: Floats


class Quadratic(NamedTuple):
    """Terms `coefficient * x[first] * x[second]`, in any order and with repeats."""

    row: Indices
    first: Indices
    second: Indices
    coefficient: Floats


class TermLists:
    """Collects terms one function at a time, in compact arrays."""

    def __init__(self) -> None:
        self._indices = {degree: array("i") for degree in (1, 2)}
        self._coefficients = {degree: array("d") for degree in (1, 2)}

    def add(self, row: int, terms: Mapping[tuple[int, ...], float]) -> float:
        """`terms` has zero, one or two variables in each key. Returns the constant."""
        for variables, coefficient in terms.items():
            if variables:
                self._indices[len(variables)].extend((row, *variables))
                self._coefficients[len(variables)].append(coefficient)
        return terms.get((), 0.0)

    def linear(self) -> Linear:
        return Linear._make(self._columns(1))

    def quadratic(self) -> Quadratic:
        return Quadratic._make(self._columns(2))

    def _columns(self, degree: int) -> list[NDArray[Any]]:
        indices = np.asarray(self._indices[degree]).reshape(-1, degree + 1)
        return [*indices.T, np.asarray(self._coefficients[degree])]


@dataclass
class Draft:
    name: str
    sense: str
    variable_names: Sequence[str]
    is_integer: Mask
    lower: Floats
    upper: Floats
    row_names: Sequence[str]
    row_lower: Floats
    row_upper: Floats
    constant: float
    linear: Linear
    quadratic: Quadratic
    helper_names: Sequence[str] = ()
    helper_formulas: HelperFormulas | None = None
    #: Further keys for values by name, one for each variable.
    labels: Sequence[str] = ()
    #: The names as an LP file of Gurobi's declares them: the binary, then the general ones.
    declared: Sequence[str] = ()
    #: The names of the binary variables that stand for spins.
    spins: Collection[str] = ()
    conditions: Conditions = Conditions()  # noqa: RUF009

    @classmethod
    def of(cls, problem: Coefficients) -> Draft:
        rows, (priced,) = problem.row_linear.tocoo(), problem.objective_linear.nonzero()
        products, more = problem.objective_quadratic, problem.row_quadratic
        return cls(
            name=problem.name,
            sense=problem.sense,
            variable_names=problem.variable_names,
            is_integer=problem.is_integer,
            lower=problem.lower,
            upper=problem.upper,
            row_names=problem.row_names,
            row_lower=problem.row_lower,
            row_upper=problem.row_upper,
            constant=problem.objective_constant,
            linear=Linear(
                np.r_[np.full(len(priced), OBJECTIVE, np.int32), rows.row],
                np.r_[priced.astype(np.int32), rows.col],
                np.r_[problem.objective_linear[priced], rows.data],
            ),
            quadratic=Quadratic(
                np.r_[np.full(len(products), OBJECTIVE, np.int32), more.row],
                np.r_[products.first, more.first],
                np.r_[products.second, more.second],
                np.r_[products.coefficient, more.coefficient],
            ),
            conditions=problem._conditions,
        )

    def add_variables(self, names: list[str], lower: float, upper: float, is_integer: bool) -> None:
        self.variable_names = [*self.variable_names, *names]
        self.is_integer = np.append(self.is_integer, np.full(len(names), is_integer))
        self.lower = np.append(self.lower, np.full(len(names), lower))
        self.upper = np.append(self.upper, np.full(len(names), upper))

    def add_rows(
        self, names: list[str], sides: Sequence[tuple[float, float]], terms: TermLists
    ) -> None:
        """The terms may also belong to earlier rows."""
        self.row_names = [*self.row_names, *names]
        lower, upper = np.reshape(sides, (-1, 2)).T
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self.linear = Linear._make(joined(self.linear, terms.linear()))
        self.quadratic = Quadratic._make(joined(self.quadratic, terms.quadratic()))

    def impose(
        self, switches: Iterable[tuple[int, int, int]], sets: Iterable[OrderedSet], is_semi: Mask
    ) -> None:
        """Make rows depend on a switch, given as (row, variable, value), and bounds on a gap."""
        names, indicators = self.variable_names, []
        for row, variable, value in switches:
            sides = float(self.row_lower[row]), float(self.row_upper[row])
            indicators.append(Indicator(self.row_names[row], names[variable], value, *sides))
            self.row_lower[row], self.row_upper[row] = -np.inf, np.inf
        semis = []
        if is_semi.any():
            lower, upper = self._clean_bounds()
            step, is_empty = self.is_integer.astype(float), lower > upper
            has_gap = is_semi & ~is_empty & ((lower > step) | (upper < -step))
            for variable in np.flatnonzero(has_gap).tolist():
                semis.append(Semi(names[variable], float(lower[variable]), float(upper[variable])))
            self.lower[is_semi] = np.where(is_empty, 0, np.minimum(lower, 0))[is_semi]
            self.upper[is_semi] = np.where(is_empty, 0, np.maximum(upper, 0))[is_semi]
        self.conditions = Conditions(tuple(indicators), tuple(sets), tuple(semis))

    def merge_terms(self) -> None:
        """Bring the terms into canonical form, the objective's first."""
        self._check_coefficients()
        (row, variable), coefficient = merge_repeats(list(self.linear[:2]), self.linear.coefficient)
        self.linear = Linear(row, variable, coefficient)
        row, first, second, coefficient = self.quadratic
        (row, first, second), coefficient = merge_repeats(
            [row, np.minimum(first, second), np.maximum(first, second)], coefficient
        )
        self.quadratic = Quadratic(row, first, second, coefficient)
        self._check_coefficients()

    def remove_rows(self, removed: Mask) -> None:
        if not removed.any():
            return
        # The last entry serves the objective's row, -1.
        kept = np.append(~removed, True)
        position = np.cumsum(kept, dtype=np.int32) - 1
        position[OBJECTIVE] = OBJECTIVE

        def renumbered(row: Indices, *others: NDArray[Any]) -> list[NDArray[Any]]:
            chosen = kept[row]
            return [position[row[chosen]], *(part[chosen] for part in others)]

        self.linear = Linear(*renumbered(*self.linear))
        self.quadratic = Quadratic(*renumbered(*self.quadratic))
        self.row_names = list(compress(self.row_names, kept))
        self.row_lower, self.row_upper = self.row_lower[~removed], self.row_upper[~removed]

    def finish(self) -> None:
        """Check everything, round the bounds of integers inwards and merge the terms."""
        if self.sense not in ("min", "max"):
            raise ModelError(f"sense must be 'min' or 'max', not {self.sense!r}")
        check_names("variable", self.variable_names)
        check_names("row", self.row_names)
        if not abs(self.constant) <= LARGEST_NUMBER:
            raise ModelError(f"the objective's constant is {self.constant}: {_NUMBER_RULE}")
        self.lower, self.upper = self._clean_bounds()
        self.row_lower, self.row_upper = _checked_sides(
            "row", self.row_names, self.row_lower, self.row_upper, LARGEST_NUMBER
        )
        self.merge_terms()
        if self.conditions:
            self._check_switches()

    def _clean_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = _checked_sides(
            "variable", self.variable_names, self.lower, self.upper, INFINITE_BOUND
        )
        lower = np.where(self.is_integer, np.ceil(lower - _BOUND_NOISE), lower)
        upper = np.where(self.is_integer, np.floor(upper + _BOUND_NOISE), upper)
        # Bounds that only rounding has crossed fix a continuous variable.
        upper = np.where((lower > upper) & (lower <= upper + _BOUND_NOISE), lower, upper)
        # Adding zero turns -0.0 into 0.0.
        return lower + 0.0, upper + 0.0

    def _check_switches(self) -> None:
        switches = ConditionArrays(self.conditions, self.variable_names, self.row_names).switch
        is_binary = binary_mask(self)
        for number in np.flatnonzero(~is_binary[switches])[:1]:
            row, switch, *_ = self.conditions.indicators[number]
            raise ModelError(
                f"'{switch}' switches the indicator row '{row}', but is not binary: declare it so"
            )

    def _check_coefficients(self) -> None:
        for rows, *factors, coefficients in (self.linear, self.quadratic):
            for term in np.flatnonzero(~(np.abs(coefficients) <= LARGEST_NUMBER))[:1]:
                row = rows[term]
                product = " * ".join(self.variable_names[factor[term]] for factor in factors)
                place = "the objective" if row == OBJECTIVE else f"row '{self.row_names[row]}'"
                raise ModelError(
                    f"the coefficient of {product} in {place} is {coefficients[term]}: "
                    f"{_NUMBER_RULE}"
                )


_NUMBER_RULE = f"it must be finite and at most {LARGEST_NUMBER:g} in magnitude"


def joined(terms: tuple[np.ndarray, ...], more: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    return [np.concatenate(pair) for pair in zip(terms, more, strict=True)]


def fill_names(names: Sequence[str | None], prefix: str) -> list[str]:
    """`names`, with each missing one made from its position and distinct from all others."""
    taken = set(names)
    filled = []
    for position, name in enumerate(names):
        if name is None:
            name = f"{prefix}{position}"
            while name in taken:
                name += "_"
        filled.append(name)
    return filled


def binary_mask(model: Draft | Coefficients) -> Mask:
    """The integers within 0 and 1, fixed ones too."""
    return model.is_integer & (model.lower >= 0) & (model.upper <= 1)


def unused_name(name: str, taken: set[str]) -> str:
    """`name`, with a number if it is taken. The result is added to `taken`."""
    candidate, number = name, len(taken)
    while candidate in taken:
        candidate, number = f"{name}_{number}", number + 1
    taken.add(candidate)
    return candidate


def check_names(kind: str, names: Sequence[str]) -> None:
    for name in names:
        if not isinstance(name, str) or not name:
            raise ModelError(f"a {kind} name must be a non-empty string, not {name!r}")
    if len(set(names)) < len(names):
        ((repeated, _),) = Counter(names).most_common(1)
        raise ModelError(f"the {kind} name '{repeated}' is used twice")


def _checked_sides(
    kind: str, names: Sequence[str], lower: Floats, upper: Floats, infinite: float
) -> tuple[Floats, Floats]:
    for side, values, sound in (
        ("lower", lower, lower < infinite),
        ("upper", upper, upper > -infinite),
    ):
        for index in np.flatnonzero(~sound)[:1]:
            raise ModelError(
                f"{kind} '{names[index]}' has the {side} bound {values[index]}, which no value "
                f"can meet (magnitudes from {infinite:g} are infinite)"
            )
    return np.where(lower <= -infinite, -np.inf, lower), np.where(upper >= infinite, np.inf, upper)
