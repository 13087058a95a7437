"""Turns a cone program, which is what CVXPY gives a solver, back into a quadratic program.

Every function is a row of coefficients for (x, 1), so the last column holds the constants.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from lsframework.model.draft import OBJECTIVE, Draft, Linear, Quadratic, fill_names
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats, Mask

#: A variable stays if putting its definition in its place could make more terms than this.
_MAX_FILL = 4_000_000


@dataclasses.dataclass(frozen=True)
class ConeProgram:
    """Minimise `½ zᵀ objective z` over z = (x, 1). All matrices are CSR arrays."""

    names: Sequence[str]
    is_integer: Mask
    objective: Any
    #: Functions that must be 0.
    equations: Any
    #: Functions that must be at least 0, the variables' bounds among them.
    inequalities: Any
    #: Runs of functions, of which the first must be at least the 2-norm of the others.
    cones: Any
    cone_sizes: Sequence[int]

    def without_defined(self) -> tuple[ConeProgram, Mask, Any]:
        """The program without the continuous variables that one row defines.

        CVXPY adds such variables for most atoms, and the search does far better on integers alone.
        Also returns which variables are kept, and the matrix that maps the new z to the old x.
        """
        rows = sparse.vstack([self.equations, self.inequalities], format="csr")
        row, variable, slope = self._definitions(rows)
        kept = np.ones(rows.shape[1], bool)
        kept[variable] = False
        identity = sparse.eye_array(len(kept), format="csr")
        solved = identity[:, variable] @ sparse.diags_array(-1 / slope) @ rows[row]
        expansion = (identity + solved)[:, kept]
        is_left = np.ones(rows.shape[0], bool)
        is_left[row] = False
        n_equations = self.equations.shape[0]
        program = dataclasses.replace(
            self,
            names=list(compress(self.names, kept)),
            is_integer=self.is_integer[kept[:-1]],
            objective=sparse.csr_array(expansion.T @ self.objective @ expansion),
            equations=self.equations[is_left[:n_equations]] @ expansion,
            inequalities=self.inequalities[is_left[n_equations:]] @ expansion,
            cones=self.cones @ expansion,
        )
        return program, kept[:-1], expansion[:-1]

    def to_problem(self, weights: Floats | None = None, margins: Floats | float = 0.0) -> Problem:
        """Each cone becomes the row weight × (head² - ‖rest‖²) ≥ margin."""
        size, n_equations = len(self.names), self.equations.shape[0]
        inequalities = sparse.vstack([self.inequalities, self.cones[self.heads()]], format="csr")
        lower, upper, inequalities = _bounds_and_rest(inequalities)
        rows = sparse.vstack([self.equations, inequalities]).tocoo()
        objective = self.objective.tocoo()
        cone, *factors, squares = self._squared_cones()
        n_rows = rows.shape[0] + len(self.cone_sizes)
        # All terms are products in z, whose last entry is 1.
        terms = (
            (np.full(objective.nnz, OBJECTIVE), *objective.coords, objective.data / 2),
            (*rows.coords, np.full(rows.nnz, size), rows.data),
            (
                rows.shape[0] + cone,
                *factors,
                squares if weights is None else weights[cone] * squares,
            ),
        )
        row, first, second, coefficient = map(np.concatenate, zip(*terms))
        row, first, second = np.array(
            [row, np.minimum(first, second), np.maximum(first, second)], np.int32
        )
        is_constant, is_product = first == size, second < size
        constants = np.bincount(row[is_constant] + 1, coefficient[is_constant], n_rows + 1)
        sides = np.subtract(0, constants[1:], dtype=np.float64)
        sides[rows.shape[0] :] += margins
        draft = Draft(
            name="cvxpy",
            sense="min",
            variable_names=self.names,
            is_integer=self.is_integer,
            lower=lower,
            upper=upper,
            row_names=fill_names([None] * n_rows, "c"),
            row_lower=sides,
            row_upper=np.where(np.arange(n_rows) < n_equations, sides, np.inf),
            constant=constants[0],
            linear=Linear._make(p[~is_constant & ~is_product] for p in (row, first, coefficient)),
            quadratic=Quadratic._make(p[is_product] for p in (row, first, second, coefficient)),
        )
        return Problem._from_draft(draft)

    def factors(self) -> tuple[Any, Any]:
        """Two functions for each in `cones`. A cone's products of them sum to head² - ‖rest‖²."""
        height = self.cones.shape[0]
        heads = self.heads()[np.greater(self.cone_sizes, 1)]
        # A sum of squares starts with 1 + t and 1 - t, whose squares would lose the last digits of
        # t. So the first two squares are taken as (head - next) (head + next).
        raising = sparse.csr_array((np.ones(len(heads)), (heads, heads + 1)), (height, height))
        signs = self._signs()
        signs[heads + 1] = 0
        left = sparse.csr_array((sparse.diags_array(signs) - raising) @ self.cones)
        return left, self.cones + raising @ self.cones

    def _squared_cones(self) -> tuple[np.ndarray, ...]:
        """The terms (cone, first, second, coefficient) of each cone's head² - ‖rest‖²."""
        height, width = self.cones.shape
        left, right = self.factors()
        left = left.tocoo()
        pairs, pair = np.unique(self.owners()[left.row] * width + left.col, return_inverse=True)
        by_pair = sparse.csr_array((left.data, (pair, left.row)), (len(pairs), height))
        products = (by_pair @ right).tocoo()
        return *np.divmod(pairs[products.row], width), products.col, products.data

    def owners(self) -> np.ndarray:
        """The cone of each function in `cones`."""
        return np.repeat(np.arange(len(self.cone_sizes)), self.cone_sizes)

    def _signs(self) -> Floats:
        """1 for the head of a cone, and -1 for the rest."""
        return np.where(np.diff(self.owners(), prepend=-1), 1.0, -1.0)

    def heads(self) -> np.ndarray:
        return np.flatnonzero(self._signs() > 0)

    def _definitions(self, rows: Any) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Rows that may be solved for a variable, those variables, and their coefficients."""
        n_equations = self.equations.shape[0]
        in_equations, in_cones = _counts(self.equations), _counts(self.cones)
        uses = _counts(rows) + in_cones
        is_residual = (in_equations == 1) & (uses == 1)
        # One inequality keeps it from rising, and nothing else minds: it may as well be tight.
        is_ceiling = (in_equations == 0) & (_counts(self.inequalities < 0) == 1)
        is_ceiling &= (_counts(self.objective) == 0) & self._may_rise_in_cones()
        is_candidate = np.append(~self.is_integer, False) & (is_residual | is_ceiling)

        entries = rows.tocoo()
        row, variable, slope = entries.row, entries.col, entries.data
        length = np.diff(rows.indptr).astype(np.int64)[row]
        is_alone = np.bincount(row, is_candidate[variable])[row] == 1
        chosen = is_candidate[variable] & is_alone & ((row < n_equations) | (slope < 0))
        chosen &= length * (length + uses[variable]) <= _MAX_FILL
        return row[chosen], variable[chosen], slope[chosen]

    def _may_rise_in_cones(self) -> Mask:
        """For each variable, whether its coefficients are themselves a point of every cone."""
        heads, owners = self.heads(), self.owners()
        places = owners, np.arange(len(owners))
        sums = sparse.csr_array((self._signs(), places), (len(heads), len(owners)))
        return _counts(sums @ self.cones.power(2) < 0) + _counts(self.cones[heads] < 0) == 0


def _bounds_and_rest(inequalities: Any) -> tuple[Floats, Floats, Any]:
    """The bounds that the inequalities of one variable set, and the other ones that can fail."""
    rows, constants = inequalities[:, :-1], inequalities[:, [-1]].toarray()[:, 0]
    lower, upper = np.full((2, rows.shape[1]), [[-np.inf], [np.inf]])
    lengths = np.diff(rows.indptr)
    bounds = rows[lengths == 1]
    ends, rises = -constants[lengths == 1] / bounds.data, bounds.data > 0
    # The division's rounding must not cost an integer its last value, however large that is.
    ends = np.where(abs(ends - np.rint(ends)) <= 4 * np.spacing(abs(ends)), np.rint(ends), ends)
    np.maximum.at(lower, bounds.indices[rises], ends[rises])
    np.minimum.at(upper, bounds.indices[~rises], ends[~rises])
    return lower, upper, inequalities[(lengths > 1) | ((lengths == 0) & (constants < 0))]


def _counts(matrix: Any) -> np.ndarray:
    """The nonzeros in each column."""
    return np.bincount(matrix.nonzero()[1], minlength=matrix.shape[1])
