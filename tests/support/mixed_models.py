"""Small random models with continuous variables."""

import numpy as np

from lsframework import Problem, QuadraticConstraint


def mixed_model(seed, *, products=0.2):
    """A bounded model with short rows around a planted solution, and that solution."""
    random = np.random.default_rng(seed)
    n = random.integers(3, 8)

    def some(values, shape, density):
        return random.choice(values, shape) * (random.random(shape) < density)

    is_integer = random.random(n) < 0.45
    is_integer[0] = False
    lower = some([-2, -1, 1], n, 0.3) + some([0.25, -0.1], n, 0.3) * ~is_integer
    widths = random.choice([0, 1, 1, 1, 3], n), random.choice([0, 0.3, 1, 1, 7.5, 40], n)
    width = np.where(is_integer, *widths)
    planted = lower + width * random.choice([0, 1, *random.random(3)], n)
    planted = np.where(is_integer, np.rint(planted), planted)
    rows = []
    for _ in range(random.integers(1, 5)):
        factors = some([-1, -1, 1, 1, 2, -3, 0.1, 20, -20], n, 2.5 / n)
        Q = some([-2, 2, 1], (n, n), 0.15 * (random.random() < products))
        at = factors @ planted + planted @ Q @ planted / 2
        below, above = random.choice([0, 0, 0.5, 2, np.inf, np.inf], 2) * 1.0
        if random.random() < 0.25:
            below = above = 0
        rows.append(QuadraticConstraint(Q, factors, at - below, at + above))
    problem = Problem(
        some([-5, -1, 0.5, 2, 3], n, 0.8),
        Q=some([-4, -1, 2, 3], (n, n), 0.3 * (random.random() < 3 * products)),
        bounds=(lower, lower + width),
        constraints=rows,
        integrality=is_integer,
        sense=random.choice(["min", "max"]),
    )
    return problem, planted
