"""Gives each maximum in a problem a variable, and each of its arguments a row."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.coefficients import Coefficients
from lsframework.model.conditions import Polynomial
from lsframework.model.draft import OBJECTIVE, Draft, TermLists
from lsframework.model.helper_formulas import ONE
from lsframework.model.terms import Floats


class Lifting:
    """The new variables are free and the new rows have no sides. Both come last."""

    def __init__(self, problem: Coefficients) -> None:
        self._problem, maxima = problem, problem._conditions.maxima
        self.size = len(problem.variable_names)
        self._position: dict[str | int, int] = {
            name: variable for variable, name in enumerate(problem.variable_names)
        } | {number: self.size + number for number in range(len(maxima))}
        #: No name of the problem's begins with it, and all new names do.
        self.prefix = "aux"
        taken = *problem.variable_names, *problem.row_names
        while any(name.startswith(self.prefix) for name in taken):
            self.prefix += "_"
        self.names = [f"{self.prefix}_max{number}" for number in range(len(maxima))]
        self.argument_names = [
            f"{name}_{place}"
            for name, maximum in zip(self.names, maxima)
            for place in range(len(maximum.arguments))
        ]
        self.arguments = [self._numbered(each) for maximum in maxima for each in maximum.arguments]
        self.constants = np.array([argument.get((), 0.0) for argument in self.arguments])
        #: Where the arguments of each maximum begin.
        self.starts = np.cumsum([0, *(len(maximum.arguments) for maximum in maxima)])
        #: Ranges of the maxima that depend only on those of earlier ranges.
        self.levels = list(pairwise(self._level_starts()))

        # The constant keeps every sum from being empty.
        terms = [{(): 0.0} | argument for argument in self.arguments]
        self._term_starts = np.cumsum([0, *map(len, terms)])
        self._factors = np.array([(*key, ONE, ONE)[:2] for each in terms for key in each])
        self._coefficients = np.array([value for each in terms for value in each.values()])

    def argument_values(self, x: Floats) -> tuple[Floats, Floats]:
        """`x` with the value of each maximum, and the value of each argument."""
        point = np.r_[x, np.zeros(len(self.names)), 1].astype(np.longdouble)
        values = np.empty(len(self.arguments), np.longdouble)
        with np.errstate(invalid="ignore", over="ignore"):
            for begin, end in self.levels:
                first, last = self.starts[[begin, end]]
                terms = slice(*self._term_starts[[first, last]])
                products = self._coefficients[terms] * point[self._factors[terms]].prod(axis=1)
                sums = np.add.reduceat(products, self._term_starts[first:last] - terms.start)
                largest = np.maximum.reduceat(sums, self.starts[begin:end] - first)
                values[first:last], point[self.size + begin : self.size + end] = sums, largest
            return point[:-1].astype(float), values.astype(float)

    def extended(self, x: Floats) -> Floats:
        return self.argument_values(x)[0]

    def draft(self) -> Draft:
        """The rows of the arguments leave out their `constants`."""
        problem, terms = self._problem, TermLists()
        rows = {None: OBJECTIVE} | {name: row for row, name in enumerate(problem.row_names)}
        for name, polynomial in problem._conditions.terms:
            if name not in rows:
                raise ModelError(f"the row '{name}' is missing, but has a maximum among its terms")
            terms.add(rows[name], self._numbered(polynomial))
        for row, argument in enumerate(self.arguments, len(problem.row_names)):
            terms.add(row, argument)
        draft = Draft.of(problem)
        draft.conditions = problem._conditions.without_maxima()
        draft.add_variables(self.names, -np.inf, np.inf, is_integer=False)
        draft.add_rows(self.argument_names, [(-np.inf, np.inf)] * len(self.arguments), terms)
        return draft

    def _numbered(self, polynomial: Polynomial) -> dict[tuple[int, ...], float]:
        try:
            return {tuple(self._position[f] for f in key): c for key, c in polynomial.items()}
        except KeyError as error:
            raise ModelError(f"{error} is missing, but is part of a maximum") from None

    def _level_starts(self) -> list[int]:
        starts = [0]
        for number, span in enumerate(pairwise(self.starts)):
            factors = (f for each in self.arguments[slice(*span)] for key in each for f in key)
            if max(factors, default=-1) >= self.size + starts[-1]:
                starts.append(number)
        return [*starts, len(self.names)]
