"""Rewrites each maximum v = max(a₁, …, aₖ) as ordinary rows and indicator rows.

Where the model gains from a small v, the rows v >= aᵢ hold it up. Where it gains from a large v,
binary variables choose an i with v <= aᵢ. A side that nothing presses on is left out.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from itertools import pairwise

import numpy as np

from lsframework.model.conditions import ConditionArrays, Indicator
from lsframework.model.draft import OBJECTIVE, TermLists
from lsframework.model.implied_bounds import Box
from lsframework.model.maxima import Lifting
from lsframework.model.problem import Problem
from lsframework.model.reduction import Reduction
from lsframework.model.terms import Floats, Mask

# A bound is weakened to this, since from 1e20 it would be infinite on the wrong side.
_FARTHEST_BOUND = 1e18

_Terms = dict[tuple[int, ...], float]


def linearised(problem: Problem, cutoff: float | None = None) -> Reduction:
    """The problem without maxima, for solutions as good as `cutoff`. New variables are last."""
    return _Lineariser(problem, cutoff).reduction()


class _Lineariser:
    def __init__(self, problem: Problem, cutoff: float | None) -> None:
        self.problem, self.lifting = problem, Lifting(problem)
        self.draft = self.lifting.draft()
        self.low, self.high = self._bound_the_maxima(cutoff)
        self.terms = TermLists()
        self.sides: list[tuple[float, float]] = []
        self.row_names: list[str] = []
        self.indicators: list[Indicator] = []
        self.binary_names: list[str] = []
        #: The arguments that a maximum chooses from, and their binaries.
        self.choices: list[tuple[list[int], list[int]]] = []

    def reduction(self) -> Reduction:
        draft, lifting, size = self.draft, self.lifting, self.problem.n_variables
        copies = self._copies()
        falls, rises = self._pressures(copies)
        for number, span in enumerate(pairwise(lifting.starts.tolist())):
            if falls[size + number]:
                for argument in range(*span):
                    self._row(number, self._excess(number, [argument]), 0, np.inf)
            if rises[size + number]:
                self._hold_down(number, range(*span))
        draft.add_variables(self.binary_names, 0, 1, is_integer=True)
        draft.add_rows(self.row_names, self.sides, self.terms)
        indicators = (*draft.conditions.indicators, *self.indicators)
        draft.conditions = dataclasses.replace(draft.conditions, indicators=indicators)
        choices, n_binaries = self.choices, len(self.binary_names)
        _, copy, original, sign = copies

        def restore(y: Floats) -> Floats:
            x = y[:size].copy()
            if len(copy):
                x[copy] = sign * lifting.extended(x)[original]
            return x

        def extend(x: Floats) -> Floats:
            y, values = lifting.argument_values(x)
            y = np.append(y, np.zeros(n_binaries))
            for arguments, binaries in choices:
                y[binaries] = np.arange(len(binaries)) == values[arguments].argmax()
            return y

        return Reduction(Problem._from_draft(draft), restore, extend, is_exact=True)

    def _bound_the_maxima(self, cutoff: float | None) -> tuple[Floats, Floats]:
        """Gives the new variables bounds and types, and returns the range of each argument."""
        draft, lifting, problem = self.draft, self.lifting, self.problem
        box = Box(Problem._from_draft(lifting.draft()), cutoff).tightened()
        low, high = np.empty((2, len(lifting.arguments)))
        for begin, end in lifting.levels:
            arguments = np.arange(*lifting.starts[[begin, end]])
            rows, ones = problem.n_rows + arguments, np.ones(len(arguments))
            low[arguments] = lifting.constants[arguments] - box.highest(rows, -ones)
            high[arguments] = lifting.constants[arguments] + box.highest(rows, ones)
            for number in range(begin, end):
                own, variable = slice(*lifting.starts[number : number + 2]), lifting.size + number
                floor = 0 if problem._conditions.maxima[number].is_absolute else -np.inf
                # In an infeasible model, the rows are to say so, and no bounds of ours.
                lower, upper = sorted([max(low[own].max(), floor), high[own].max()])
                draft.lower[variable] = min(lower, _FARTHEST_BOUND)
                draft.upper[variable] = max(upper, -_FARTHEST_BOUND)
                draft.is_integer[variable] = all(
                    value.is_integer() and all(draft.is_integer[factor] for factor in key)
                    for argument in lifting.arguments[own]
                    for key, value in argument.items()
                )
            new = lifting.size + np.arange(begin, end)
            box = box.given(len(draft.row_names) + new, draft.lower[new], draft.upper[new])
        return low, high

    def _copies(self) -> tuple[np.ndarray, ...]:
        """The rows `t = ±v`, as files have them, with t, v and the sign. Postsolve can set t."""
        problem, draft, matrix = self.problem, self.draft, self.problem.row_linear
        conditions, found = problem._conditions, []
        rows = {name: row for row, name in enumerate(problem.row_names)}
        bound_up = conditions.variable_names
        is_plain = (problem.row_lower == 0) & (problem.row_upper == 0)
        is_plain[problem.row_quadratic.row] = False
        is_plain[[rows[indicator.row] for indicator in conditions.indicators]] = False
        is_plain &= np.diff(matrix.indptr) == 1
        for name, polynomial in conditions.terms:
            ((number, *factors), coefficient), *others = polynomial.items()
            if name is None or factors or others or not is_plain[row := rows[name]]:
                continue
            copy, original = matrix.indices[matrix.indptr[row]], problem.n_variables + int(number)
            sign = -coefficient / matrix.data[matrix.indptr[row]]
            fits = draft.is_integer[original] or not draft.is_integer[copy]
            if abs(sign) == 1 and fits and problem.variable_names[copy] not in bound_up:
                found.append((row, copy, original, sign))
        uses = Counter(copy for _, copy, _, _ in found)
        return tuple(np.array([e for e in found if uses[e[1]] == 1], np.intp).reshape(-1, 4).T)

    def _pressures(self, copies: tuple[np.ndarray, ...]) -> tuple[Mask, Mask]:
        """The variables that the objective or a row presses down, and those pressed up."""
        draft, lifting = self.draft, self.lifting
        # The last entry serves the objective's row, -1.
        down = np.append(draft.row_upper < np.inf, False)
        up = np.append(draft.row_lower > -np.inf, False)
        (down if draft.sense == "min" else up)[OBJECTIVE] = True
        switched = ConditionArrays(draft.conditions, draft.variable_names, draft.row_names)
        down[switched.row[switched.row_upper < np.inf]] = True
        up[switched.row[switched.row_lower > -np.inf]] = True

        # The least and the greatest sign of each term's slope in each of its variables.
        linear, products = draft.linear, draft.quadratic
        rows = np.r_[linear.row, products.row, products.row]
        variables = np.r_[linear.variable, products.first, products.second]
        other = np.r_[products.second, products.first]
        ends = [
            np.r_[linear.coefficient, np.tile(products.coefficient, 2) * np.sign(bound[other])]
            for bound in (draft.lower, draft.upper)
        ]
        grows, shrinks = np.maximum(*ends) > 0, np.minimum(*ends) < 0

        def pressures() -> tuple[Mask, Mask]:
            falls, rises = np.zeros((2, len(draft.lower)), bool)
            falls[variables[grows & down[rows] | shrinks & up[rows]]] = True
            rises[variables[grows & up[rows] | shrinks & down[rows]]] = True
            return falls, rises

        # A copy passes on what presses on it, and that includes its own bounds.
        row, copy, original, sign = copies
        down[row] = up[row] = False
        falls, rises = pressures()
        least, most = np.sort([sign * draft.lower[original], sign * draft.upper[original]], axis=0)
        falls, rises = (
            falls[copy] | (draft.upper[copy] < most),
            rises[copy] | (draft.lower[copy] > least),
        )
        is_reversed = self.problem.row_linear.data[self.problem.row_linear.indptr[row]] > 0
        down[row], up[row] = np.where(is_reversed, [rises, falls], [falls, rises])

        arguments = slice(self.problem.n_rows, OBJECTIVE)
        owner = lifting.size + np.repeat(np.arange(len(lifting.names)), np.diff(lifting.starts))
        for _ in lifting.levels:
            falls, rises = pressures()
            down[arguments], up[arguments] = falls[owner], rises[owner]
        return falls, rises

    def _hold_down(self, number: int, span: range) -> None:
        low, high, variable = self.low, self.high, self.lifting.size + number
        surest = max(span, key=low.__getitem__)
        arguments = [each for each in span if each == surest or high[each] > low[surest]]
        least = low[arguments].min()
        is_logical = self.draft.is_integer[variable] and high[arguments].max() <= least + 1
        if len(arguments) == 1 or is_logical:
            # As in an OR: v - least <= Σ (aᵢ - least).
            side = (1 - len(arguments)) * least if len(arguments) > 1 else 0
            self._row(number, self._excess(number, arguments), -np.inf, side)
            return
        # One binary is enough to choose between two.
        count = 1 if len(arguments) == 2 else len(arguments)
        names = [f"{self.lifting.argument_names[each]}_on" for each in arguments[:count]]
        first = len(self.draft.lower) + len(self.binary_names)
        binaries = list(range(first, first + count))
        self.binary_names += names
        self.choices.append((arguments, binaries))
        if count > 1:
            self._row(number, {(binary,): 1.0 for binary in binaries}, 1, 1)
        for argument, switch in zip(arguments, [*((name, 1) for name in names), (names[0], 0)]):
            self._row(number, self._excess(number, [argument]), -np.inf, np.inf)
            side = float(self.lifting.constants[argument])
            self.indicators.append(Indicator(self.row_names[-1], *switch, -np.inf, side))

    def _excess(self, number: int, arguments: list[int]) -> _Terms:
        """The maximum less the sum of these arguments."""
        terms: _Terms = {(self.lifting.size + number,): 1.0}
        for argument in arguments:
            for key, value in self.lifting.arguments[argument].items():
                terms[key] = terms.get(key, 0.0) - value
        return terms

    def _row(self, number: int, terms: _Terms, lower: float, upper: float) -> None:
        constant = self.terms.add(len(self.draft.row_names) + len(self.sides), terms)
        self.row_names.append(f"{self.lifting.names[number]}_row{len(self.sides)}")
        self.sides.append((lower - constant, upper - constant))
