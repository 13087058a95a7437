"""Random models of five families. The same arguments give the same model.

All are sparse, have integer coefficients and have a solution. Time and memory grow linearly.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lsframework.errors import ModelError
from lsframework.model.problem import Problem, QuadraticConstraint

__all__ = ["assignment", "integer_qcqp", "max_cut", "mixed_qcqp", "quadratic_knapsack"]

_ROW_LENGTH = 5


def max_cut(n_nodes: int, *, degree: int = 6, seed: int = 1) -> Problem:
    """QUBO: the heaviest cut of a graph with weights ±1 and about `degree` edges at a node."""
    random = _random(seed, n_nodes=n_nodes, degree=degree)
    first, second = _pairs(random, n_nodes, degree)
    weights = random.choice([-1, 1], len(first))
    linear = np.bincount(first, weights, n_nodes) + np.bincount(second, weights, n_nodes)
    Q = _products(first, second, -2 * weights, n_nodes)
    return Problem(linear, Q=Q, bounds=(0, 1), sense="max", name=f"max_cut_{n_nodes}")


def assignment(n_items: int, *, degree: int = 6, seed: int = 1) -> Problem:
    """LCQP: give each item its own place, with `n_items`² variables.

    Each choice has a cost, and a further one together with each of about `degree` others.
    """
    random = _random(seed, n_items=n_items, degree=degree)
    size = n_items**2
    first, second = _pairs(random, size, degree)
    Q = _products(first, second, random.randint(1, 101, len(first)), size)
    variables = np.arange(size)
    rows = np.concatenate([variables // n_items, n_items + variables % n_items])
    matrix = sparse.coo_array((np.ones(2 * size), (rows, np.tile(variables, 2))))
    costs = random.randint(1, 101, size)
    name = f"assignment_{n_items}"
    return Problem(costs, Q=Q, bounds=(0, 1), constraints=(matrix, 1, 1), name=name)


def quadratic_knapsack(n_items: int, *, degree: int = 10, seed: int = 1) -> Problem:
    """LCQP: items and pairs of items have profits, and half of the total weight fits."""
    random = _random(seed, n_items=n_items, degree=degree)
    first, second = _pairs(random, n_items, degree)
    weights = random.randint(1, 51, (1, n_items))
    return Problem(
        random.randint(1, 101, n_items),
        Q=_products(first, second, random.randint(1, 101, len(first)), n_items),
        bounds=(0, 1),
        constraints=(weights, -np.inf, weights.sum() // 2),
        sense="max",
        name=f"quadratic_knapsack_{n_items}",
    )


def integer_qcqp(n_variables: int, *, degree: int = 4, seed: int = 1) -> Problem:
    """QCQP over integers in [-10, 10], not convex, built around a hidden solution.

    For every ten variables there is a linear equality. Up to 50 quadratic inequalities share
    the variables among them.
    """
    random = _random(seed, n_variables=n_variables, degree=degree)
    size, hidden = n_variables, random.randint(-5, 6, n_variables)
    first, second = _pairs(random, size, degree)
    factors = np.append(random.randint(-10, 11, len(first)), random.randint(1, 11, size))
    Q = _products(np.append(first, range(size)), np.append(second, range(size)), factors, size)

    n_equalities = size // 10
    rows = np.repeat(np.arange(n_equalities), _ROW_LENGTH)
    entries = (
        random.choice([-2, -1, 1, 2], len(rows)),
        (rows, random.permutation(size)[: len(rows)]),
    )
    matrix = sparse.csr_array(entries, (n_equalities, size))
    constraints: list[object] = [(matrix, matrix @ hidden, matrix @ hidden)]
    for members in np.array_split(random.permutation(size), min(50, max(1, size // _ROW_LENGTH))):
        partners = np.concatenate([members, np.roll(members, 1)])
        factors = np.append(random.randint(1, 4, len(members)), random.randint(-3, 4, len(members)))
        row = _products(np.tile(members, 2), partners, factors, size)
        slack = random.randint(1, 10) * len(members)
        activity = factors @ (hidden[np.tile(members, 2)] * hidden[partners])
        constraints.append(QuadraticConstraint(row, ub=activity + slack))
    linear, name = random.randint(-50, 51, size), f"integer_qcqp_{size}"
    return Problem(linear, Q=Q, bounds=(-10, 10), constraints=constraints, name=name)


def mixed_qcqp(
    n_variables: int, *, convex: bool = False, degree: int = 4, seed: int = 1
) -> Problem:
    """QCQP over binaries, integers and continuous variables in [-10, 10], around a hidden solution.

    The types take turns. Each binary switches a continuous variable off. For every five variables
    there are a linear equality and a linear inequality, and there are up to 50 quadratic rows.
    """
    random = _random(seed, n_variables=n_variables, degree=degree)
    size, variables = n_variables, np.arange(n_variables)
    is_continuous, is_binary = variables % 3 == 0, variables % 3 == 1
    (switches,) = is_binary.nonzero()
    # Quarters keep the sums exact.
    hidden = random.randint(-20, 21, size) / 4
    hidden = np.where(is_continuous, hidden, np.rint(hidden))
    hidden[switches] = random.randint(0, 2, len(switches))
    hidden[switches - 1] *= hidden[switches]

    def form(members: NDArray, first: NDArray, second: NDArray, most: int) -> sparse.coo_array:
        factors = random.randint(-most, most + 1, len(first))
        squares = random.randint(1 if convex else -most, most + 1, len(members))
        if convex:  # The diagonal outweighs the rest.
            others = np.bincount(np.append(first, second), np.tile(abs(factors), 2), len(members))
            squares = squares + others // 2
        first, second = np.append(members[first], members), np.append(members[second], members)
        return _products(first, second, np.append(factors, squares), size)

    identity = sparse.eye_array(size, format="csr")
    constraints: list[object] = [
        (sign * identity[switches - 1] - 10 * identity[switches], -np.inf, 0) for sign in (1, -1)
    ]
    rows = np.repeat(np.arange(size // _ROW_LENGTH), _ROW_LENGTH)
    for slack_below, slack_above in ((0, 0), (np.inf, 3)):
        columns = random.permutation(size)[: len(rows)]
        entries = random.choice([-3, -2, -1, 1, 2, 3], len(rows)), (rows, columns)
        matrix = sparse.csr_array(entries, (size // _ROW_LENGTH, size))
        constraints.append((matrix, matrix @ hidden - slack_below, matrix @ hidden + slack_above))
    for members in np.array_split(random.permutation(size), min(50, max(1, size // _ROW_LENGTH))):
        row = form(members, *_pairs(random, len(members), 2), 3)
        activity = row.data @ (hidden[row.row] * hidden[row.col]) / 2
        constraints.append(
            QuadraticConstraint(row, ub=activity + random.randint(1, 10) * len(members))
        )
    return Problem(
        random.randint(-50, 51, size),
        Q=form(variables, *_pairs(random, size, degree), 10),
        bounds=(np.where(is_binary, 0, -10), np.where(is_binary, 1, 10)),
        constraints=constraints,
        integrality=~is_continuous,
        name=f"mixed_qcqp_{size}",
    )


def _random(seed: int, **sizes: int) -> np.random.RandomState:
    for name, value in {"seed": seed, **sizes}.items():
        least = int(name != "seed")
        if not isinstance(value, int | np.integer) or not least <= value < 2**32:
            raise ModelError(f"{name} must be an integer from {least} to 2^32 - 1, not {value!r}")
    # NumPy keeps this generator's numbers the same in all versions, unlike `default_rng`'s.
    return np.random.RandomState(seed)


def _pairs(random: np.random.RandomState, size: int, degree: int) -> tuple[NDArray, NDArray]:
    """Distinct pairs of different variables."""
    ends = np.sort(random.randint(0, size, (2, size * degree // 2)), axis=0).astype(np.int64)
    first, second = np.divmod(np.unique(ends[0] * size + ends[1]), size)
    return first[first != second], second[first != second]


def _products(first: NDArray, second: NDArray, factors: NDArray, size: int) -> sparse.coo_array:
    """The Q for which ½ xᵀQx is the sum of `factors * x[first] * x[second]`."""
    return sparse.coo_array((2.0 * factors, (first, second)), (size, size))
