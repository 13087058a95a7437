"""How far variables and rows can reach, given the bounds and the rows."""

from __future__ import annotations

import copy
from itertools import count

import numpy as np
from scipy import sparse

from lsframework.model.coefficients import Coefficients
from lsframework.model.conditions import ConditionArrays
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.terms import Floats

# After these, only a bound that was missing is passed on.
_FULL_ROUNDS = 4
_ROUNDING = 1e-13
# The solution that gave a cutoff may hold only within the tolerance, and must stay inside.
_CUTOFF_MARGIN = 1e-3
# Beyond this ratio between the coefficients, or this side, an LP solver's verdict is no bound.
_WIDEST_RATIO, _FARTHEST_SIDE = 1e6, 1e12


class Box:
    """Bounds that every solution keeps to, and interval arithmetic on them.

    Function `i` is row `i`, function `n_rows + j` is variable `j`, and the last is the objective.
    Each term is a product, with a last variable that is always 1. With a `cutoff`, the bounds
    hold for the solutions whose objective is at least as good.
    """

    def __init__(self, problem: Coefficients, cutoff: float | None = None) -> None:
        self._n_rows, size = problem.row_linear.shape
        n_functions = self._n_rows + size + 1
        costs = sparse.csr_array(problem.objective_linear[np.newaxis])
        parts = [problem.row_linear, sparse.eye_array(size), costs]
        self.linear = sparse.csr_array(sparse.vstack(parts))
        linear, products, more = (
            self.linear.tocoo(),
            problem.row_quadratic,
            problem.objective_quadratic,
        )
        product_rows = np.r_[products.row, more.row + n_functions - 1]
        function = np.r_[linear.row, product_rows]
        self._first = np.r_[linear.col, products.first, more.first]
        self._second = np.r_[np.full(linear.nnz, size), products.second, more.second]
        self._coefficient = np.r_[linear.data, products.coefficient, more.coefficient]
        self._terms_of = _groups(function, np.arange(len(function)), n_functions)
        self._functions_of = _groups(
            np.append(self._first, self._second), np.tile(function, 2), size + 1
        )
        self._is_linear = np.bincount(product_rows, minlength=n_functions) == 0
        self._is_integer = np.append(problem.is_integer, True)
        self.lower, self.upper = np.append(problem.lower, 1), np.append(problem.upper, 1)
        self._floor = np.r_[problem.row_lower, problem.lower, -np.inf]
        self._ceiling = np.r_[problem.row_upper, problem.upper, np.inf]
        if cutoff is not None:
            margin = _CUTOFF_MARGIN * (abs(cutoff) + abs(problem.objective_constant))
            sides, sign = (self._ceiling, 1) if problem.sense == "min" else (self._floor, -1)
            sides[-1] = cutoff - problem.objective_constant + sign * margin

    def given(self, functions: np.ndarray, lower: Floats, upper: Floats) -> Box:
        """A copy, tightened for the solutions where these functions lie between these sides."""
        box = copy.copy(self)
        box.lower, box.upper = self.lower.copy(), self.upper.copy()
        box._floor, box._ceiling = self._floor.copy(), self._ceiling.copy()
        np.maximum.at(box._floor, functions, lower)
        np.minimum.at(box._ceiling, functions, upper)
        box._tighten(functions)
        return box

    def tightened(self) -> Box:
        return self.given(np.arange(len(self._floor)), self._floor, self._ceiling)

    def given_either_case(self, conditions: ConditionArrays) -> Box:
        """A copy with the bounds that a switch's indicator rows give for both of its values."""
        rows = conditions.row
        owner, variables, low, high = self._implied(
            rows, conditions.row_lower, conditions.row_upper
        )
        size = len(self.lower)
        pairs, pair = np.unique(conditions.switch[owner] * size + variables, return_inverse=True)
        case = conditions.value[owner].astype(np.intp), pair
        lower, upper = np.full((2, len(pairs)), -np.inf), np.full((2, len(pairs)), np.inf)
        np.maximum.at(lower, case, low)
        np.minimum.at(upper, case, high)
        return self.given(self._n_rows + pairs % size, lower.min(axis=0), upper.max(axis=0))

    def highest(self, functions: np.ndarray, signs: Floats) -> Floats:
        """A bound on each `sign * function`."""
        owner, terms = _members(self._terms_of, functions)
        low, high = self._ranges(terms)
        return np.bincount(owner, np.where(signs[owner] > 0, high, -low), len(functions)).astype(
            float
        )

    def highest_by_lp(self, function: int, sign: float) -> float:
        """The same from all linear rows together: slower, but rows can bound what none does."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        if not self._is_linear[function]:
            return np.inf
        has_side = np.isfinite(self._floor) | np.isfinite(self._ceiling)
        (used,) = (self._is_linear & has_side).nonzero()
        sizes = np.abs(self.linear[np.append(used, function)].data)
        is_far = _finite_size(self._floor, self._ceiling).max() > _FARTHEST_SIDE
        if is_far or sizes.max(initial=1) > _WIDEST_RATIO * sizes.min(initial=1):
            return np.inf
        rows = LinearConstraint(self.linear[used], self._floor[used], self._ceiling[used])
        bounds = Bounds(self.lower[:-1], self.upper[:-1])
        costs = -sign * self.linear[[function]].toarray().ravel()
        found = milp(costs, constraints=rows, bounds=bounds)
        if found.fun is not None and found.success:
            return -found.fun + TOLERANCE * max(1.0, abs(found.fun))
        # With costs, the solver may not tell an empty region from an unbounded one.
        is_empty = milp(0 * costs, constraints=rows, bounds=bounds).status == 2
        return -np.inf if is_empty else np.inf

    def largest_number(self) -> float:
        """Of the finite bounds and sides, and of what one row can ask of an unbounded variable."""
        reach = _finite_size(self.lower, self.upper)
        sides = _finite_size(self._floor, self._ceiling)
        rows = abs(self.linear[: self._n_rows]).tocoo()
        demand = rows @ reach[:-1] + sides[: self._n_rows]
        is_open = np.isinf(self.upper - self.lower)[rows.col] & (rows.data > 0)
        asked = np.atleast_1d(demand)[rows.row[is_open]] / rows.data[is_open]
        return float(np.r_[reach, sides[:-1], asked].max())

    def closed_at(self, limit: float) -> Box:
        """A copy in which each missing bound is `limit` or its negative."""
        box = copy.copy(self)
        box.lower, box.upper = (
            np.nan_to_num(b, neginf=-limit, posinf=limit) for b in (self.lower, self.upper)
        )
        return box

    def unbounded_variables(self, function: int) -> np.ndarray:
        _, terms = _members(self._terms_of, np.array([function]))
        variables = np.append(self._first[terms], self._second[terms])
        return variables[np.isinf(self.upper[variables] - self.lower[variables])]

    def _tighten(self, functions: np.ndarray) -> None:
        for rounds in count(1):
            sides = self._floor[functions], self._ceiling[functions]
            _, variables, low, high = self._implied(functions, *sides)
            whole = self._is_integer[variables]
            low = np.where(whole, np.ceil(low - TOLERANCE), low)
            high = np.where(whole, np.floor(high + TOLERANCE), high)
            lower, upper = self.lower[variables], self.upper[variables]
            rises, falls = low > lower, high < upper
            np.maximum.at(self.lower, variables, low)
            np.minimum.at(self.upper, variables, high)
            if rounds >= _FULL_ROUNDS:
                rises, falls = rises & np.isinf(lower), falls & np.isinf(upper)
            if not (rises | falls).any():
                return
            moved = np.unique(variables[rises | falls])
            functions = np.unique(_members(self._functions_of, moved)[1])

    def _implied(self, functions: np.ndarray, floor: Floats, ceiling: Floats) -> list[np.ndarray]:
        """For each factor of each term: the function's position, the variable and its bounds."""
        owner, terms = _members(self._terms_of, functions)
        low, high = self._ranges(terms)
        least = floor[owner] - _sum_of_others(owner, high)
        most = ceiling[owner] + _sum_of_others(owner, -low)
        first, second, coefficient = (
            self._first[terms],
            self._second[terms],
            self._coefficient[terms],
        )
        least, most = np.sort([least / coefficient, most / coefficient], axis=0)

        square = first == second
        root = np.sqrt(np.maximum(most[square], 0))
        found = [(owner[square], first[square], -root, root)]
        for variable, factor in ((first, second), (second, first)):
            lower, upper = self.lower[factor], self.upper[factor]
            usable = ((lower > 0) | (upper < 0)) & (lower <= upper) & ~square
            usable &= variable < len(self.lower) - 1
            quotients = _product(least[usable], most[usable], 1 / upper[usable], 1 / lower[usable])
            found.append((owner[usable], variable[usable], *quotients))
        return list(map(np.concatenate, zip(*found, strict=True)))

    def _ranges(self, terms: np.ndarray) -> tuple[Floats, Floats]:
        first, second, coefficient = (
            self._first[terms],
            self._second[terms],
            self._coefficient[terms],
        )
        lower, upper = self.lower, self.upper
        low, high = _product(lower[first], upper[first], lower[second], upper[second])
        low = np.where(first == second, np.maximum(low, 0), low)
        return _product(low, high, coefficient, coefficient)


def _finite_size(lower: Floats, upper: Floats) -> Floats:
    return np.nan_to_num(np.abs([lower, upper]), posinf=0).max(axis=0)


def _groups(keys: np.ndarray, values: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each key's values start, and the values."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(size + 1)), values[order]


def _members(
    groups: tuple[np.ndarray, np.ndarray], keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values of `keys`, each with the position of its key."""
    starts, values = groups
    sizes = starts[keys + 1] - starts[keys]
    owner = np.repeat(np.arange(len(keys)), sizes)
    return owner, values[np.arange(len(owner)) + (starts[keys + 1] - np.cumsum(sizes))[owner]]


def _product(
    low: Floats, high: Floats, other_low: Floats, other_high: Floats
) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([a * b for a in (low, high) for b in (other_low, other_high)])
    corners[np.isnan(corners)] = 0
    return corners.min(axis=0), corners.max(axis=0)


def _sum_of_others(owner: np.ndarray, values: Floats) -> Floats:
    """For each value, the sum of the others with its owner, rounded up."""
    endless = np.isinf(values)
    finite = np.where(endless, 0, values)
    sums = np.bincount(owner, finite + _ROUNDING * np.abs(finite))[owner] - finite
    return np.where(np.bincount(owner, endless)[owner] > endless, np.inf, sums)
