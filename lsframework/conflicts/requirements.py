"""What a conflict can consist of, and the problem that any choice of it makes."""

from __future__ import annotations

from itertools import compress

import numpy as np
from scipy import sparse

from lsframework.exact.task import NO_PRODUCTS
from lsframework.model.conditions import ConditionArrays, Conditions, Polynomial
from lsframework.model.linearisation import linearised
from lsframework.model.problem import Problem
from lsframework.model.reduction import changed
from lsframework.model.terms import Mask


class Requirements:
    """A problem's rows, SOS, semi-continuous ranges, lower bounds and upper bounds, in this order.

    A choice of them is a mask. That a variable is an integer, or binary, holds in every choice.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, conditions, size = problem, problem._conditions, problem.n_variables
        arrays = ConditionArrays(conditions, problem.variable_names, problem.row_names)
        self.is_binary = problem.is_integer & (problem.lower == 0) & (problem.upper == 1)
        self.is_binary[arrays.switch] = True
        self._floor = np.where(self.is_binary, 0, -np.inf)
        self._ceiling = np.where(self.is_binary, 1, np.inf)
        n_rows, n_sets, n_semis = problem.n_rows, len(arrays.sets), len(arrays.semi)
        self._starts = np.cumsum([n_rows, n_sets, n_semis, size])
        #: The bounds come from here on.
        self.first_bound = int(self._starts[2])
        self.all = np.r_[
            np.ones(self.first_bound, bool),
            problem.lower > self._floor,
            problem.upper < self._ceiling,
        ]
        linear, products = problem.row_linear.tocoo(), problem.row_quadratic
        sets = n_rows + np.repeat(np.arange(n_sets), np.diff(arrays.set_starts))
        semis = n_rows + n_sets + np.arange(n_semis)
        owners = np.r_[linear.row, products.row, products.row, arrays.row, sets, semis]
        variables = np.r_[
            linear.col, products.first, products.second, arrays.switch, arrays.member, arrays.semi
        ]
        if within := _occurrences_in_maxima(problem):
            owners, variables = np.c_[[owners, variables], np.transpose(within)]
        self._occurrences = sparse.csr_array(
            (np.ones(len(owners)), (variables, owners)), (size, self.first_bound)
        )
        self._indicator_rows = arrays.row
        # The maxima define values and ask for nothing, so every choice keeps them all.
        in_maxima = Conditions(maxima=conditions.maxima, terms=conditions.terms).variable_names
        self._is_in_maxima = np.array([name in in_maxima for name in problem.variable_names], bool)

    def split(self, chosen: Mask) -> list[Mask]:
        """Views of its five kinds."""
        return np.split(chosen, self._starts)

    def variables_of(self, chosen: Mask) -> Mask:
        """Those that its problem needs."""
        return self.variables_in(chosen) | self._is_in_maxima

    def variables_in(self, chosen: Mask) -> Mask:
        """Those that can matter: they occur in it, or their bounds cross."""
        *_, lower, upper = self.split(chosen)
        is_crossed = (lower | upper) & (self.problem.lower > self.problem.upper)
        return is_crossed | (self._occurrences @ chosen[: self.first_bound] > 0)

    def pruned(self, chosen: Mask) -> Mask:
        """Without the bounds that cannot matter."""
        matters = self.variables_in(chosen)
        return chosen & np.r_[np.ones(self.first_bound, bool), matters, matters]

    def with_rows(self, rows: np.ndarray) -> Mask:
        """These rows, and their variables' bounds."""
        chosen = self.all.copy()
        chosen[: self.first_bound] = False
        chosen[rows[rows < self.problem.n_rows]] = True
        return self.pruned(chosen)

    def for_a_solver(self, chosen: Mask) -> Problem:
        """`problem_of`, with further variables and rows in place of its maxima."""
        problem = self.problem_of(chosen)
        return linearised(problem).problem if problem._conditions.maxima else problem

    def problem_of(self, chosen: Mask) -> Problem:
        """It has no objective, and only the variables that can matter."""
        problem, conditions, used = (
            self.problem,
            self.problem._conditions,
            self.variables_of(chosen),
        )
        rows, sets, semis, lower, upper = self.split(chosen)
        new_row, new_variable = np.cumsum(rows) - 1, np.cumsum(used) - 1
        terms = problem.row_quadratic
        is_kept, row_names = rows[terms.row], list(compress(problem.row_names, rows))
        named = set(row_names)
        return changed(
            problem,
            variable_names=list(compress(problem.variable_names, used)),
            is_integer=problem.is_integer[used],
            lower=np.where(lower, problem.lower, self._floor)[used],
            upper=np.where(upper, problem.upper, self._ceiling)[used],
            objective_linear=np.zeros(used.sum()),
            objective_quadratic=NO_PRODUCTS,
            row_names=row_names,
            row_linear=problem.row_linear[np.flatnonzero(rows)][:, np.flatnonzero(used)],
            row_quadratic=(
                new_row[terms.row[is_kept]],
                new_variable[terms.first[is_kept]],
                new_variable[terms.second[is_kept]],
                terms.coefficient[is_kept],
            ),
            row_lower=problem.row_lower[rows],
            row_upper=problem.row_upper[rows],
            _conditions=Conditions(
                tuple(compress(conditions.indicators, rows[self._indicator_rows])),
                tuple(compress(conditions.sets, sets)),
                tuple(compress(conditions.semis, semis)),
                conditions.maxima,
                tuple(each for each in conditions.terms if each[0] in named),
            ),
        )


def _occurrences_in_maxima(problem: Problem) -> list[tuple[int, int]]:
    """Pairs of a row and a variable of its terms with maxima."""
    conditions = problem._conditions
    position = {name: variable for variable, name in enumerate(problem.variable_names)}
    reached: list[set[int]] = []

    def variables_of(polynomial: Polynomial) -> set[int]:
        factors = (factor for key in polynomial for factor in key)
        return set().union(*({position[f]} if isinstance(f, str) else reached[f] for f in factors))

    for maximum in conditions.maxima:
        reached.append(set().union(*map(variables_of, maximum.arguments)))
    terms = dict(conditions.terms)
    rows = enumerate(problem.row_names if terms else ())
    return [(row, each) for row, name in rows for each in variables_of(terms.get(name, {}))]
