"""Compares the search's sums and deltas with a recomputation from the model's own terms."""

from __future__ import annotations

from typing import Any

import numpy as np

from lsframework.composition.diagnosis import Fault
from lsframework.model.evaluation import TOLERANCE
from lsframework.native.record import Record
from lsframework.search.state import State

# How far a running sum may drift, relative to the largest terms that have passed through it.
_DRIFT = 1e-8


class Recomputation(Record):
    """The model as terms `coefficient * x[first] * x[second]`, where x ends with a constant 1.

    Function 0 is the minimised objective, and function `row + 1` is a row of the problem.
    """

    def __init__(self, state: State) -> None:
        problem, one = state.problem, state.n_variables
        sign = 1.0 if problem.sense == "min" else -1.0
        products, row_products = problem.objective_quadratic, problem.row_quadratic
        rows, linear = problem.row_linear.tocoo(), np.flatnonzero(problem.objective_linear)
        parts: list[tuple[Any, ...]] = [
            (0, [one], one, sign * problem.objective_constant),
            (0, linear, one, sign * problem.objective_linear[linear]),
            (0, products.first, products.second, sign * products.coefficient),
            (rows.row + 1, rows.col, one, rows.data),
            (
                row_products.row + 1,
                row_products.first,
                row_products.second,
                row_products.coefficient,
            ),
        ]
        terms = np.hstack([np.array(np.broadcast_arrays(*part), np.float64) for part in parts])
        self.function, self.first, self.second = terms[:3].astype(np.int32)
        self.coefficient = terms[3].copy()
        self.row_lower, self.row_upper = problem.row_lower, problem.row_upper
        self.largest_value = np.append(np.abs(state.value), 1.0)

    def note_values(self, state: State, move: int) -> None:
        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            self.largest_value[variable] = max(self.largest_value[variable], abs(value))

    def check(self, state: State, move: int) -> None:
        """Compare the sums now, and the sums with the move's deltas added."""
        x, largest = np.ones(state.n_variables + 1), self.largest_value.copy()
        for variable in range(state.n_variables):
            x[variable] = state.value[variable]
        claimed = np.zeros(len(self.row_lower) + 1)
        claimed[0] = state.objective
        for row in state.violated_rows():
            claimed[state.problem_row[row] + 1] += state.violation(row, state.excess[row])
        if not self.agrees(state, claimed, x, largest):
            raise Fault("the objective or the violations differ from a full recomputation")

        for variable, value in zip(state.moved_variables(move), state.moved_values(move)):
            x[variable] = value
            largest[variable] = max(largest[variable], abs(value))
        claimed[0] += state.objective_delta(move)
        # The hook's caller may still be reading the arrays of its own `violations` call.
        rows = state._affected_row.copy()
        befores, afters = state._violation_before.copy(), state._violation_after.copy()
        for row, before, after in zip(*state.violations(move)):
            claimed[state.problem_row[row] + 1] += after - before
        for index in range(len(rows)):
            state._affected_row[index] = rows[index]
            state._violation_before[index] = befores[index]
            state._violation_after[index] = afters[index]
        if not self.agrees(state, claimed, x, largest):
            raise Fault("the move's deltas differ from a full recomputation")

    def agrees(self, state: State, claimed: np.ndarray, x: np.ndarray, largest: np.ndarray) -> bool:
        """Whether `claimed` holds the objective and each row's violation at `x`."""
        total, size = np.zeros(len(claimed)), np.zeros(len(claimed))
        for function, first, second, coefficient in zip(
            self.function, self.first, self.second, self.coefficient
        ):
            total[function] += coefficient * x[first] * x[second]
            size[function] += abs(coefficient) * largest[first] * largest[second]
        for row in range(len(self.row_lower)):
            activity = total[row + 1]
            violation = max(self.row_lower[row] - activity, activity - self.row_upper[row], 0.0)
            slack = 2 * TOLERANCE + _DRIFT * (size[row + 1] + violation)
            if not abs(claimed[row + 1] - violation) <= slack:
                return False
        return abs(claimed[0] - total[0]) <= state.objective_tolerance + _DRIFT * size[0]
