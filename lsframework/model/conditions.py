"""Indicator rows, special ordered sets and semi-continuous variables, and the check of them.

They only add to what a problem's arrays say: there an indicator row has no sides, and the bounds
of a semi-continuous variable take in 0. They go by name, and so outlast any renumbering.
The terms with a maximum as a factor are kept here too, and the arrays lack them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.terms import Floats

#: By its factors, each term's coefficient. A factor is a variable's name or a maximum's number.
Polynomial = dict[tuple[str | int, ...], float]


class Indicator(NamedTuple):
    """The row has these sides if the binary variable `switch` has this value."""

    row: str
    switch: str
    value: int
    lower: float
    upper: float


class OrderedSet(NamedTuple):
    """The nonzero members lie within `width` adjacent ones: 1 for SOS1, and 2 for SOS2."""

    name: str
    width: int
    members: tuple[str, ...]


class Semi(NamedTuple):
    """The variable is 0, or between these bounds."""

    variable: str
    lower: float
    upper: float


class Maximum(NamedTuple):
    """The largest of its arguments, in which only earlier maxima occur."""

    arguments: tuple[Polynomial, ...]

    @property
    def is_absolute(self) -> bool:
        first, *others = self.arguments
        return others == [{key: -coefficient for key, coefficient in first.items()}]


@dataclass(frozen=True)
class Conditions:
    indicators: tuple[Indicator, ...] = ()
    sets: tuple[OrderedSet, ...] = ()
    semis: tuple[Semi, ...] = ()
    maxima: tuple[Maximum, ...] = ()
    #: The terms with maxima, each with the name of its row, or None for the objective.
    terms: tuple[tuple[str | None, Polynomial], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.indicators or self.sets or self.semis or self.maxima)

    @property
    def row_names(self) -> set[str]:
        return {each.row for each in self.indicators} | {row for row, _ in self.terms if row}

    @property
    def variable_names(self) -> set[str]:
        polynomials = [terms for _, terms in self.terms]
        polynomials += [argument for each in self.maxima for argument in each.arguments]
        return {
            *(f for terms in polynomials for key in terms for f in key if isinstance(f, str)),
            *(indicator.switch for indicator in self.indicators),
            *(member for each in self.sets for member in each.members),
            *(semi.variable for semi in self.semis),
        }

    def without_maxima(self) -> Conditions:
        return replace(self, maxima=(), terms=())

    def renamed(self, variable: Callable[[str], str], row: Callable[[str], str]) -> Conditions:
        assert not self.maxima, "readers add the maxima later, and the writer lifts them before"
        return Conditions(
            tuple(i._replace(row=row(i.row), switch=variable(i.switch)) for i in self.indicators),
            tuple(
                OrderedSet(row(name), width, tuple(map(variable, members)))
                for name, width, members in self.sets
            ),
            tuple(semi._replace(variable=variable(semi.variable)) for semi in self.semis),
        )


class ConditionArrays:
    """The conditions by position."""

    def __init__(
        self, conditions: Conditions, variable_names: Sequence[str], row_names: Sequence[str]
    ) -> None:
        variables, rows = _finder(variable_names), _finder(row_names)
        indicators, sets, semis = conditions.indicators, conditions.sets, conditions.semis
        self.row = rows(indicator.row for indicator in indicators)
        self.switch = variables(indicator.switch for indicator in indicators)
        numbers = np.array([indicator[2:] for indicator in indicators], float).reshape(-1, 3)
        self.value, self.row_lower, self.row_upper = numbers.T

        self.semi = variables(semi.variable for semi in semis)
        self.semi_lower, self.semi_upper = np.reshape([semi[1:] for semi in semis], (-1, 2)).T

        self.sets = sets
        self.member = variables(member for each in sets for member in each.members)
        sizes = np.array([len(each.members) for each in sets], np.intp)
        self.set_starts = np.append(0, np.cumsum(sizes))
        self._set_of_member = np.repeat(np.arange(len(sets)), sizes)
        self._width = np.repeat([each.width for each in sets], sizes)

    def row_sides(self, x: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The sides that apply at `x`."""
        lower, upper = lower.copy(), upper.copy()
        on = np.rint(x[self.switch]) == self.value
        np.maximum.at(lower, self.row[on], self.row_lower[on])
        np.minimum.at(upper, self.row[on], self.row_upper[on])
        return lower, upper

    def in_a_gap(self, x: Floats, leeway: Floats) -> np.ndarray:
        """The semi-continuous variables that are neither 0 nor within their range."""
        values = x[self.semi]
        outside = np.maximum(self.semi_lower - values, values - self.semi_upper)
        return self.semi[np.minimum(np.abs(values), outside) > leeway[self.semi]]

    def violated_sets(self, x: Floats, tolerance: float) -> dict[str, float]:
        """By name, the largest magnitude that has to become 0."""
        sizes = np.abs(x[self.member])
        (nonzero,) = (sizes > tolerance).nonzero()
        owner = self._set_of_member[nonzero]
        first = nonzero[np.searchsorted(owner, owner)]
        violated = {}
        for number in np.unique(owner[nonzero - first >= self._width[nonzero]]).tolist():
            name, width, _ = self.sets[number]
            own = sizes[self.set_starts[number] : self.set_starts[number + 1]]
            before = np.maximum.accumulate(np.append(0, own[:-width]))
            after = np.maximum.accumulate(np.append(own[width:], 0)[::-1])[::-1]
            violated[name] = float(np.maximum(before, after).min())
        return violated


def _finder(names: Sequence[str]) -> Callable[[Iterable[str]], np.ndarray]:
    position = {name: index for index, name in enumerate(names)}

    def find(wanted: Iterable[str]) -> np.ndarray:
        try:
            return np.array([position[name] for name in wanted], np.intp)
        except KeyError as error:
            raise ModelError(
                f"{error} is missing, but is part of an indicator row or an SOS, or is "
                "semi-continuous"
            ) from None

    return find
