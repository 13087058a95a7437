"""Models with rows, and the QUBOs that dimod folds them into."""

import itertools
import warnings

import dimod
import numpy as np

from lsframework import Problem

INF = np.inf


def folded(problem, weight=None, seed=0):
    """By `dimod.cqm_to_bqm`, with the variables shuffled and renamed."""
    model, x = dimod.ConstrainedQuadraticModel(), list(range(problem.n_variables))
    objective, terms = (
        dimod.BQM(problem.objective_linear, {}, 0, "BINARY"),
        problem.objective_quadratic,
    )
    objective.add_quadratic_from(
        zip(terms.first.tolist(), terms.second.tolist(), terms.coefficient)
    )
    model.set_objective(objective)
    for row, low, high in zip(problem.row_linear.toarray(), problem.row_lower, problem.row_upper):
        sense = "==" if low == high else "<=" if low == -INF else ">="
        terms = [(x[index], row[index]) for index in np.flatnonzero(row)]
        model.add_constraint_from_iterable(terms, sense, high if low == -INF else low)
    with warnings.catch_warnings(action="ignore"):  # of rows that always hold
        qubo = Problem.from_dimod(dimod.cqm_to_bqm(model, weight)[0])
    matrix, terms = np.diag(qubo.objective_linear), qubo.objective_quadratic
    matrix[terms.first, terms.second] += terms.coefficient
    order = np.random.default_rng(seed).permutation(len(matrix))
    return Problem.qubo(matrix[order][:, order], constant=qubo.objective_constant)


def _binary(cost, rows, products=None):
    products = None if products is None else 2 * np.triu(products, 1)
    return Problem(np.ravel(cost), Q=products, bounds=(0, 1), constraints=rows)


def _lines(n, m):
    """The sums of the rows and of the columns of an n by m table."""
    return np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))


def knapsacks(random, n, m=1, density=0.0):
    sizes = random.integers(1, 4 + n, (m, n))
    pairs = -random.integers(1, 9, (n, n)) * (random.random((n, n)) < density)
    return _binary(-random.integers(5, 30, n), [(sizes, -INF, sizes.sum(axis=1) // 2)], pairs)


def assignment(random, n):
    flow, far = (random.integers(0, 9, (n, n)) * (1 - np.eye(n)) for _ in range(2))
    return _binary(np.zeros(n * n), [(np.vstack(_lines(n, n)), 1, 1)], np.kron(flow, far))


def matching(random, n):
    jobs, agents = _lines(n, n + 1)
    return _binary(random.integers(1, 20, n * n + n), [(jobs, 1, 1), (agents, -INF, 1)])


def capacities(random, n, m):
    jobs, agents = _lines(n, m)
    loads = agents * random.integers(2, 6, n * m)
    return _binary(random.integers(1, 20, n * m), [(jobs, 1, 1), (loads, -INF, 5 * -(-n // m))])


def selection(random, n):
    return _binary(
        random.integers(-9, 9, n), [(np.ones(n), n // 3, n // 3)], random.normal(size=(n, n))
    )


def covering(random, n, m):
    rows = [np.isin(np.arange(n), random.choice(n, 4, replace=False)) for _ in range(m)]
    return _binary(random.integers(1, 20, n), [(np.array(rows), 1, INF)])


def facilities(random, n, m):
    clients, sites = _lines(n, m)
    links = np.c_[np.eye(n * m), -sites.T]
    cost = random.integers(1, 20, n * m + m)
    return _binary(cost, [(np.c_[clients, np.zeros((n, m))], 1, 1), (links, -INF, 0)])


def sudoku(random, k):
    cells = np.arange(k**6).reshape(k, k, k, k, k * k)
    groups = [cells.reshape(-1, k * k)] + [
        np.moveaxis(cells, axes, (3, 4)).reshape(-1, k * k) for axes in ((0, 1), (2, 3), (1, 3))
    ]
    rows = [np.isin(np.arange(k**6), group) for group in itertools.chain(*groups)]
    return _binary(random.integers(0, 5, k**6), [(np.array(rows), 1, 1)])
