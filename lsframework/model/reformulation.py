"""Rewrites indicator rows, ordered sets and semi-continuous variables as ordinary rows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lsframework.model.conditions import ConditionArrays, Conditions
from lsframework.model.draft import binary_mask, unused_name
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.implied_bounds import Box
from lsframework.model.linearisation import linearised
from lsframework.model.problem import Problem
from lsframework.model.reduction import Reduction, changed
from lsframework.model.terms import Floats

# Added to a side, a larger M would round away digits that the check looks at.
_LARGEST_M_IN_A_SIDE = 1e7
# A missing bound is guessed as this multiple of the model's largest number, and widened by it.
_WIDENING = 1e3
_WIDEST_GUESS = 2.0**53
# Each try to find a missing bound costs an LP. After this many in vain, the rest are guessed.
_MOST_FAILED_LPS = 8


@dataclass(frozen=True)
class Rewritten(Reduction):
    """It is exact unless some variables had to be taken to lie within plus and minus `guess`."""

    guessed: tuple[int, ...] = ()
    guess: float = 0.0

    @property
    def can_be_widened(self) -> bool:
        return bool(self.guessed) and self.guess < _WIDEST_GUESS

    def presses_on_the_guess(self, x: Floats) -> bool:
        if not self.can_be_widened:
            return False
        if self.reduce and len(x) <= self.guessed[-1]:
            x = self.reduce(x)  # The guess is also about the value of a maximum.
        return np.abs(x[list(self.guessed)]).max() >= self.guess / 2


@dataclass(frozen=True)
class Reformulation:
    """The stage before any presolve, so that no plugin meets a condition.

    Experiments also use it for the outside solvers that do not take conditions as they are.
    """

    n_widenings: int = 0
    #: The objective of a known solution. Worse ones need no room, and that often gives the bounds.
    cutoff: float | None = None

    def presolve(self, problem: Problem) -> Rewritten | None:
        """The same problem with further variables, which come last."""
        if not problem._conditions:
            return None
        if self != Reformulation():
            return self._rewritten(problem)
        if "_reformulated" not in vars(problem):
            vars(problem)["_reformulated"] = self._rewritten(problem)
        return vars(problem)["_reformulated"]

    def _rewritten(self, problem: Problem) -> Rewritten:
        if not problem._conditions.maxima:
            return _Rewriter(problem, self).reduction()
        linear = linearised(problem, self.cutoff)
        rewritten = _Rewriter(linear.problem, self).reduction()
        first, second = linear.reduce, rewritten.reduce
        assert first and second
        return replace(rewritten, restore=linear.restore, reduce=lambda x: second(first(x)))

    def widened(self, cutoff: float | None) -> Reformulation:
        return Reformulation(self.n_widenings + 1, cutoff)


def without_conditions(problem: Problem) -> Problem:
    reduction = Reformulation().presolve(problem)
    return reduction.problem if reduction else problem


class _Row(NamedTuple):
    """`sign * function + Σ factor * binary <= side`, for a function of `Box` or None."""

    name: str
    function: int | None
    sign: float
    binaries: dict[int, float]
    side: float


class _Rewriter:
    def __init__(self, problem: Problem, how: Reformulation) -> None:
        self.problem = problem
        self.arrays = ConditionArrays(
            problem._conditions, problem.variable_names, problem.row_names
        )
        self.box = Box(problem, how.cutoff).tightened().given_either_case(self.arrays)
        self.guess = self._first_guess() * _WIDENING**how.n_widenings
        self.guessed: set[int] = set()
        self.n_failed_lps = 0
        self.rows: list[_Row] = []
        self.binary_names: list[str] = []
        # What a warm start needs, to give the new variables their values.
        self.opposites: dict[int, int] = {}
        self.in_use: dict[int, int] = {}
        self.windows: list[tuple[np.ndarray, int, list[int]]] = []

    def reduction(self) -> Rewritten:
        self._rewrite_indicators()
        self._rewrite_semis()
        self._rewrite_sets()
        rewritten, size = self._rewritten(), self.problem.n_variables
        opposites, in_use, windows = self.opposites, self.in_use, self.windows

        def extend(x: Floats) -> Floats:
            y = np.append(x, np.zeros(rewritten.n_variables - size))
            y[list(opposites.values())] = 1 - x[list(opposites)]
            y[list(in_use.values())] = np.abs(x[list(in_use)]) > TOLERANCE
            for members, width, binaries in windows:
                sizes = np.abs(x[members])
                held = np.convolve(np.where(sizes > TOLERANCE, sizes, 0), np.ones(width), "valid")
                y[binaries[held.argmax()]] = held.any()
            return y

        guessed = tuple(sorted(self.guessed))
        return Rewritten(rewritten, lambda x: x[:size], extend, not guessed, guessed, self.guess)

    def _first_guess(self) -> float:
        arrays = self.arrays
        sizes = np.abs(
            np.r_[arrays.row_lower, arrays.row_upper, arrays.semi_lower, arrays.semi_upper]
        )
        return _WIDENING * max(self.box.largest_number(), sizes[sizes < math.inf].max(initial=0))

    def _binary(self, name: str) -> int:
        self.binary_names.append(name)
        return self.problem.n_variables + len(self.binary_names) - 1

    def _rewrite_indicators(self) -> None:
        arrays, problem = self.arrays, self.problem
        cases = defaultdict(list)
        for number, case in enumerate(zip(arrays.switch.tolist(), arrays.value.tolist())):
            cases[case].append(number)

        def box_if(switch: int, value: float) -> Box:
            rows = cases[switch, value]
            return self.box.given(
                np.append(arrays.row[rows], problem.n_rows + switch),
                np.append(arrays.row_lower[rows], value),
                np.append(arrays.row_upper[rows], value),
            )

        for sign, sides in ((1.0, arrays.row_upper), (-1.0, -arrays.row_lower)):
            reach = self.box.highest(arrays.row, np.full(len(sides), sign))
            for number in np.flatnonzero(np.isfinite(sides)).tolist():
                name, _, value, *_ = problem._conditions.indicators[number]
                row, switch = int(arrays.row[number]), int(arrays.switch[number])
                highest, side = reach[number], float(sides[number])
                if highest == math.inf:
                    # Only the points at which the row is off need room.
                    highest = self._highest(box_if(switch, 1 - value), row, sign)
                room = _rounded_up(highest - side)
                if value == 0:
                    binaries = {switch: -room}
                elif room <= _LARGEST_M_IN_A_SIDE:
                    binaries, side = {switch: room}, side + room
                else:
                    binaries = {self._opposite(switch): -room}
                self.rows.append(_Row(name, row, sign, binaries, side))

    def _opposite(self, switch: int) -> int:
        if switch not in self.opposites:
            name = f"{self.problem.variable_names[switch]}_off"
            self.opposites[switch] = binary = self._binary(name)
            self.rows.append(_Row(name, None, 1, {switch: 1, binary: 1}, 1))
        return self.opposites[switch]

    def _rewrite_semis(self) -> None:
        for variable, semi in zip(self.arrays.semi.tolist(), self.problem._conditions.semis):
            name, function = semi.variable, self.problem.n_rows + variable
            self.in_use[variable] = binary = self._binary(f"{name}_on")
            for sign, end in ((1.0, semi.upper), (-1.0, -semi.lower)):
                if end > 0:
                    end = min(end, self._extent(variable, sign))
                self.rows.append(_Row(name, function, sign, {binary: -end}, 0))

    def _rewrite_sets(self) -> None:
        problem, arrays = self.problem, self.arrays
        is_binary = binary_mask(problem)
        for (name, width, _), members in zip(
            arrays.sets, np.split(arrays.member, arrays.set_starts[1:-1])
        ):
            if len(members) <= width:
                continue
            # One binary for each run of members that may be nonzero together.
            binaries = [
                member if width == 1 and is_binary[member] else self._binary(f"{name}_{position}")
                for position, member in enumerate(members[: len(members) - width + 1].tolist())
            ]
            self.windows.append((members, width, binaries))
            self.rows.append(_Row(name, None, 1, dict.fromkeys(binaries, 1), 1))
            for position, member in enumerate(members.tolist()):
                own = binaries[max(0, position - width + 1) : position + 1]
                excluded = members[: max(0, position - width + 1)], members[position + width :]
                for sign, end in ((1.0, problem.upper[member]), (-1.0, -problem.lower[member])):
                    if end > 0 and own != [member]:
                        room = self._extent(member, sign, excluded)
                        factors = dict.fromkeys(own, -room)
                        self.rows.append(_Row(name, problem.n_rows + member, sign, factors, 0))

    def _extent(self, variable: int, sign: float, excluded: Sequence[np.ndarray] = ()) -> float:
        """How far the variable can go from 0 in this direction, which sets the excluded to 0."""
        box, problem = self.box, self.problem
        end = box.upper[variable] if sign > 0 else -box.lower[variable]
        if end == math.inf:
            if excluded:
                others = np.concatenate(excluded)
                box = box.given(problem.n_rows + others, *np.zeros((2, len(others))))
            end = self._highest(box, problem.n_rows + variable, sign)
        stated = problem.upper[variable] if sign > 0 else -problem.lower[variable]
        return min(_rounded_up(end), stated)

    def _highest(self, box: Box, function: int, sign: float) -> float:
        arguments = np.array([function]), np.array([sign])
        (highest,) = box.highest(*arguments)
        if highest == math.inf and self.n_failed_lps < _MOST_FAILED_LPS:
            highest = box.highest_by_lp(function, sign)
            self.n_failed_lps += highest == math.inf
        if highest == math.inf:
            self.guessed.update(box.unbounded_variables(function).tolist())
            (highest,) = box.closed_at(self.guess).highest(*arguments)
        return highest

    def _rewritten(self) -> Problem:
        problem, added, n_new = self.problem, self.rows, len(self.binary_names)
        # Indicator rows have no sides of their own.
        is_kept = np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)
        (kept,) = is_kept.nonzero()
        n_rows, size = len(kept) + len(added), problem.n_variables + n_new
        copies = [(row, function, 1.0) for row, function in enumerate(kept.tolist())]
        entries = []
        for row, (_, function, sign, binaries, _) in enumerate(added, len(kept)):
            copies += [] if function is None else [(row, function, sign)]
            entries += [(row, binary, factor) for binary, factor in binaries.items()]
        choice = _matrix(copies, (n_rows, self.box.linear.shape[0]))
        linear = sparse.hstack([choice @ self.box.linear, sparse.csr_array((n_rows, n_new))])
        terms = problem.row_quadratic
        by_row = terms.coefficient, (terms.row, np.arange(len(terms)))
        products = (choice @ sparse.csr_array(by_row, (choice.shape[1], len(terms)))).tocoo()

        row_names = [problem.row_names[row] for row in kept.tolist()]
        taken_rows, taken = set(row_names), set(problem.variable_names)
        return changed(
            problem,
            _conditions=Conditions(),
            variable_names=[
                *problem.variable_names,
                *(unused_name(name, taken) for name in self.binary_names),
            ],
            is_integer=np.append(problem.is_integer, np.ones(n_new)),
            lower=np.append(problem.lower, np.zeros(n_new)),
            upper=np.append(problem.upper, np.ones(n_new)),
            objective_linear=np.append(problem.objective_linear, np.zeros(n_new)),
            row_names=row_names + [unused_name(row.name, taken_rows) for row in added],
            row_linear=linear + _matrix(entries, (n_rows, size)),
            row_quadratic=(
                products.row,
                terms.first[products.col],
                terms.second[products.col],
                products.data,
            ),
            row_lower=np.append(problem.row_lower[kept], np.full(len(added), -np.inf)),
            row_upper=np.append(problem.row_upper[kept], [row.side for row in added]),
        )


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    row, column, value = np.reshape(entries, (-1, 3)).T
    return sparse.csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape)


def _rounded_up(room: float) -> float:
    """At least 0, and whole where that costs little, so that a row of whole numbers stays one."""
    return float(math.ceil(room + 1e-12 * room - 1e-9)) if room > 1 else max(float(room), 0.0)
