"""Judges a presolve by trying every point of small models."""

import numpy as np
from hypothesis import strategies as st

from lsframework import Problem, QuadraticConstraint
from lsframework.plugin import TOLERANCE

INF = np.inf


def solutions(problem):
    """All feasible points, and their minimised objectives. No solution here lies beyond 9."""
    lower, upper = np.nan_to_num([problem.lower, problem.upper], neginf=-9, posinf=9)
    shape = np.maximum(upper - lower + 1, 0).astype(int)
    x = np.indices(shape).reshape(len(shape), shape.prod()).T + lower
    # In doubles, the sum of a large and a small term depends on the order that the BLAS takes.
    rows, terms = x @ problem.row_linear.toarray().T.astype(np.longdouble), problem.row_quadratic
    np.add.at(rows.T, terms.row, (terms.coefficient * x[:, terms.first] * x[:, terms.second]).T)
    holds = (rows >= problem.row_lower - TOLERANCE) & (rows <= problem.row_upper + TOLERANCE)
    x, terms = x[holds.all(axis=1)], problem.objective_quadratic
    products = np.zeros((problem.n_variables,) * 2)
    products[terms.first, terms.second] = terms.coefficient
    value = problem.objective_constant + x @ problem.objective_linear + (x @ products * x).sum(1)
    return x, value if problem.sense == "min" else -value


def assert_equivalent(problem, reduction):
    """The optimum is kept, and each solution is restored to one with the same objective."""
    assert reduction.is_exact
    (points, values), (originals, wanted) = solutions(reduction.problem), solutions(problem)
    assert np.isclose(values.min(initial=INF), wanted.min(initial=INF), rtol=1e-12, atol=1e-9)
    value_of = dict(zip(map(tuple, originals), wanted))
    for point, value in zip(points, values):
        restored = reduction.restore(point)
        assert np.isclose(value_of[tuple(restored)], value, rtol=1e-12, atol=1e-9)
        assert np.array_equal(reduction.reduce(restored), point)


def small_model(seed):
    """Short rows around a planted point, so that most models have solutions and can be reduced."""
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)

    def some(values, shape, density):
        return random.choice(values, shape) * (random.random(shape) < density)

    lower = some([-2, -1, 1], n, 0.3)
    upper = lower + random.choice([0, 1, 1, 1, 1, 1, 2, 4], n)
    planted, rows = random.integers(lower, upper + 1), []
    for _ in range(random.integers(1, 5)):
        if not rows or random.random() < 0.7:
            row = some([-1, -1, -1, 1, 1, 1, 2, -3, 20, -20], n, 2.5 / n)
        factors = row * random.choice([1, 1, 1, 1, -1, -2, 3, 0.1])
        products = some([-2, 2, 4], (n, n), 0.1 * (random.random() < 0.2))
        at = factors @ planted + planted @ products @ planted / 2 + some([-1, 1, 5e-7], (), 0.1)
        gaps = random.choice([0, 0, 0, 0.5, 1, 2, 15, INF, INF], 2)
        below, above = gaps if random.random() < 0.7 else (0, 0)
        rows.append(QuadraticConstraint(products, factors, at - below, at + above))
    bounds = np.array([lower, upper], float)
    if random.random() < 0.3:
        rows.append((np.eye(n)[:1], lower[0], upper[0]))
        bounds[:, 0] += [-INF, INF] if random.random() < 0.5 else [0, INF]
    return Problem(
        some([-5, -1, 0.5, 2, 3], n, 0.8),
        Q=some([-4, -1, 2], (n, n), 0.2 * random.integers(2)),
        constant=3,
        bounds=tuple(bounds),
        constraints=rows,
        sense=random.choice(["min", "max"]),
    )


def linearized(seed):
    """Three binaries, and three variables that each depend on two of them by some short rows."""
    random = np.random.default_rng(seed)
    kinds = [(1, -1, 0, 0), (1, 0, -1, 0), (-1, 1, 1, 1), (1, -1, -1, 0), (1, 1, 1, 2)]
    kinds += [(-1, 1, -1, 0), (-1, -1, 1, 0), (2, -1, -1, 0), (-2, 3, 1, 1)]
    rows = [(np.r_[1, 1, 1, 0, 0, 0], 1, 2)] * random.integers(2)
    for own in range(3, 6):
        for *factors, side in random.choice(kinds, random.integers(1, 4)):
            row = np.zeros(6)
            row[[own, own - 3, (own - 2) % 3]] = factors
            rows.append((row, side if random.random() < 0.1 else -INF, side))
    upper = np.r_[1, 1, 1, random.choice([1, 1, 3], 3)]
    sense = random.choice(["min", "max"])
    return Problem(random.integers(-4, 5, 6), bounds=(0, upper), constraints=rows, sense=sense)


seeds = st.integers(0, 2**32)
