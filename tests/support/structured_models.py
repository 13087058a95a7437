"""Models with the structures that preset=best detects, with variables and rows in random order."""

import itertools

import numpy as np

from lsframework import Problem


def shuffled(rows, low, high, seed, density=0.3):
    random = np.random.default_rng(seed)
    rows = np.asarray(rows, float)
    order, size = random.permutation(len(rows)), rows.shape[1]
    low, high = (np.broadcast_to(side, len(rows))[order] for side in (low, high))
    products = np.triu(random.integers(-9, 10, (size, size)), 1)
    return Problem(
        random.integers(-9, 10, size),
        Q=2 * products * (random.random((size, size)) < density),
        bounds=(0, 1),
        constraints=(rows[order][:, random.permutation(size)], low, high),
    )


def _triples(n_items):
    pairs = list(itertools.combinations(range(n_items), 2))
    unit = dict(zip(pairs, np.eye(len(pairs))))
    for a, b, c in itertools.combinations(range(n_items), 3):
        yield unit[a, b], unit[b, c], unit[a, c]


def ordering(n_items, seed=0):
    return shuffled([ab + bc - ac for ab, bc, ac in _triples(n_items)], 0, 1, seed)


def partition(n_items, seed=0):
    rows = [2 * one - sum(triple) for triple in _triples(n_items) for one in triple]
    return shuffled(rows, -np.inf, 0, seed)


def coloring(n_groups, n_labels, seed=0):
    return shuffled(np.kron(np.eye(n_groups), np.ones(n_labels)), 1, 1, seed)


def assignment(side, seed=0):
    rows = np.r_[np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))]
    return shuffled(rows, 1, 1, seed)


def set_partitioning(n_items, n_subsets, seed=0):
    """Random subsets of four items, among them one hidden partition."""
    random = np.random.default_rng(seed)
    subsets = list(random.permutation(n_items).reshape(-1, 4))
    subsets += [random.choice(n_items, 4, replace=False) for _ in range(n_subsets)]
    holds = [[item in subset for subset in subsets] for item in range(n_items)]
    return shuffled(holds, 1, 1, seed, density=0)


def brute_force_optimum(problem):
    """Of a binary minimisation with linear rows."""
    size = problem.n_variables
    points = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
    activity = points @ problem.row_linear.T
    points = points[
        np.all((problem.row_lower <= activity) & (activity <= problem.row_upper), axis=1)
    ]
    terms = problem.objective_quadratic
    products = (points[:, terms.first] * points[:, terms.second]) @ terms.coefficient
    return (points @ problem.objective_linear + products).min() + problem.objective_constant
