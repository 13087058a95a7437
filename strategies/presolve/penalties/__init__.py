"""Turns the penalties of a QUBO back into rows. docs/presolve.md gives the rules."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from lsframework.plugin import Presolve, Problem, Reduction, changed, hookimpl, parameter
from lsframework_strategies.presolve.penalties.squares import (
    Cliques,
    Square,
    squares_with_slack,
    without,
)
from lsframework_strategies.presolve.penalties.unfolding import Unfolding
from lsframework_strategies.presolve.support.program import Program, marked, n_terms, only, spread

# Postsolve makes up to this many flips, each of which gains more than this share of its cost.
_MOST_FLIPS, _LEAST_GAIN = 100, 1e-12
# Estimated rows are preferred to conflict rows only if no row's strain is above this.
_CLEAR_STRAIN = 0.25
# A QUBO of n variables is sparse with fewer than n² / _SPARSENESS products.
_SPARSENESS = 8


class Penalties(Presolve):
    """Find the rows that were folded into a QUBO as penalties."""

    max_terms: int = parameter(3_000_000, minimum=0)
    #: A smaller QUBO gets no estimated rows: it is easy as it is, and they may cost its optimum.
    min_variables: int = parameter(21, minimum=0)

    @hookimpl
    def presolve(self, problem: Problem) -> Reduction | None:
        if problem.category != "QUBO" or n_terms(problem) > self.max_terms:
            return None
        program = Program(problem)
        program.remove_fixed()
        if not np.array_equal(program.is_binary(), program.is_kept):
            return None
        kept, products = program.is_kept, program.products
        cost = (program.cost + products.diagonal())[kept]
        products = only(products, spread(products, np.arange(program.n)) != products.indices)
        products = products if kept.all() else products[kept][:, kept]
        if not products.nnz:
            return None
        if _is_a_sparse_cut(products, cost):
            return None
        couplings = products + products.T
        is_packing = _are_all_conflicts(products, cost)
        for squares in _readings(couplings, cost) if len(cost) >= self.min_variables else ():
            unfolding = Unfolding(couplings, cost, squares)
            acts_as_rows = unfolding.settle(1) or unfolding.settle(0.5)
            # Conflict rows are sure to keep the optimum, so only a very clear reading beats them.
            if acts_as_rows and not (is_packing and unfolding.strain.max() > _CLEAR_STRAIN):
                return _with_rows(program, unfolding, couplings, cost)
        return _with_conflict_rows(program, products, cost) if is_packing else None


def _is_a_sparse_cut(products: sparse.csr_array, cost: np.ndarray) -> bool:
    """Flipping all bits changes nothing, and there are too few products for a row of balance."""
    is_sparse = products.nnz < len(cost) ** 2 / _SPARSENESS
    return is_sparse and np.allclose(products.sum(axis=0) + products.sum(axis=1), -2 * cost, atol=0)


def _are_all_conflicts(products: sparse.csr_array, cost: np.ndarray) -> bool:
    """Whether giving up one factor of any product never hurts, as for an independent set."""
    if products.data.min() < 0:
        return False
    gain = -np.maximum(spread(products, cost), cost[products.indices])
    return bool(np.all(products.data >= gain))


def _with_conflict_rows(
    program: Program, products: sparse.csr_array, cost: np.ndarray
) -> Reduction:
    fixed, count = program.reduction(is_exact=True), products.nnz
    pairs = np.column_stack(products.tocoo().coords).ravel()
    easier = changed(
        fixed.problem,
        objective_linear=program.sign * cost,
        objective_quadratic=([], [], [], []),
        row_names=[f"conflict{row}" for row in range(count)],
        row_linear=sparse.csr_array(
            (np.ones(2 * count), pairs, 2 * np.arange(count + 1)), (count, len(cost))
        ),
        row_lower=np.full(count, -np.inf),
        row_upper=np.ones(count),
    )
    return Reduction(easier, fixed.restore, fixed.reduce, is_exact=True)


def _readings(couplings: sparse.csr_array, cost: np.ndarray) -> Iterator[list[Square]]:
    """Sets of squares that may be the user's, the fullest first."""
    with_slack = squares_with_slack(couplings, cost)
    cliques = Cliques(without(couplings, with_slack))
    first = cliques.strongest()
    # Two kinds of rows often have two weights.
    second = cliques.strongest() if first else []
    readings = [with_slack + first + second, with_slack + first, with_slack]
    n_coupled = np.count_nonzero(np.diff(couplings.indptr))
    for squares in {len(reading): reading for reading in readings if reading}.values():
        # A few rows do not make up for the loss of the searches that need a pure QUBO.
        if 2 * marked(len(cost), *(square.variables for square in squares)).sum() > n_coupled:
            yield squares


def _with_rows(
    program: Program, unfolding: Unfolding, couplings: sparse.csr_array, cost: np.ndarray
) -> Reduction:
    kept, values = program.is_kept, program.problem.lower
    names = np.array(program.problem.variable_names, object)[kept].tolist()

    def restore(point: np.ndarray) -> np.ndarray:
        x = values.copy()
        x[kept] = _descended(unfolding.with_slack(point), couplings, cost)
        return x

    easier = unfolding.problem(program.problem, names, program.constant)
    return Reduction(easier, restore, lambda x: unfolding.without_slack(x[kept]))


def _descended(x: np.ndarray, couplings: sparse.csr_array, cost: np.ndarray) -> np.ndarray:
    """The point after the flips that improve the QUBO, whatever rows they break."""
    slope = cost + couplings @ x
    for _ in range(_MOST_FLIPS):
        step = 1 - 2 * x
        variable = (slope * step).argmin()
        if slope[variable] * step[variable] >= -_LEAST_GAIN * abs(cost[variable]):
            break
        span = slice(*couplings.indptr[variable : variable + 2])
        slope[couplings.indices[span]] += step[variable] * couplings.data[span]
        x[variable] += step[variable]
    return x
