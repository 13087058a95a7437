"""How often a config finds the optimum of small random models, against brute force.

python benchmarks/small_models.py [--count 2000] [--seconds 0.2] [overrides ...]
"""

from __future__ import annotations

import argparse

import numpy as np

from lsframework import Problem, QuadraticConstraint
from lsframework.composition.config import compose
from lsframework.solving import solve_configured

CATEGORIES = ("QUBO", "LCQP", "QCLP", "QCQP")
MOST_POINTS = 400_000


def random_model(seed: int, equalities: float) -> tuple[Problem, float]:
    """A feasible model, and its optimum. Each row passes through or near one hidden point."""
    random = np.random.default_rng(seed)
    category = CATEGORIES[seed % len(CATEGORIES)]
    widest = 1 if category == "QUBO" else random.choice([1, 3, 6, 12, 40])
    widths = random.integers(1, widest + 1, random.integers(4, 19))
    widths = widths[np.cumprod(widths + 1.0) <= MOST_POINTS]
    size = len(widths)
    lower = np.zeros(size, int) if widest == 1 else random.integers(-widths, 2)
    ranges = [np.arange(low, low + width + 1) for low, width in zip(lower, widths)]
    points = np.stack(np.meshgrid(*ranges), axis=-1).reshape(-1, size).astype(float)

    def draw(is_quadratic: bool, largest: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        density = random.choice([0.4, 0.7, 1.0])
        terms = random.integers(-largest, largest + 1, (size + 1, size))
        terms = terms * (random.random(terms.shape) < density)
        linear, quadratic = terms[0], 2 * np.triu(terms[1:]) * is_quadratic
        return linear, quadratic, points @ linear + ((points @ quadratic) * points).sum(axis=1) / 2

    hidden, feasible = random.integers(len(points)), np.ones(len(points), bool)
    rows = []
    for index in range(0 if category == "QUBO" else random.integers(1, 6)):
        is_quadratic = category != "LCQP" and (index == 0 or random.random() < 0.5)
        linear, quadratic, activity = draw(is_quadratic, random.choice([1, 5, 30]))
        at_hidden, slack = activity[hidden], random.integers(0, 6)
        low, high = [
            (at_hidden, at_hidden),
            (-np.inf, at_hidden + slack),
            (at_hidden - slack, np.inf),
            (at_hidden - slack, at_hidden + slack),
        ][0 if random.random() < equalities else random.integers(1, 4)]
        rows.append(QuadraticConstraint(Q=quadratic, c=linear, lb=low, ub=high))
        feasible &= (low <= activity) & (activity <= high)
    linear, quadratic, objective = draw(category != "QCLP", random.choice([5, 100]))
    problem = Problem(linear, Q=quadratic, bounds=(lower, lower + widths), constraints=rows)
    return problem, float(objective[feasible].min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["preset=best"])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--equalities", type=float, default=0.7, help="their share of the rows")
    parser.add_argument("--seconds", type=float, default=0.2)
    options = parser.parse_args()
    config = compose(options.overrides, {"time_limit": options.seconds})
    times = []
    for seed in range(options.first_seed, options.first_seed + options.count):
        problem, optimum = random_model(seed, options.equalities)
        result = solve_configured(problem, config.with_settings(target=optimum))
        if result.objective == optimum:
            times.append(result.search_seconds)
        else:
            print(f"seed {seed}: {problem}: {result.objective} instead of {optimum}")
    print(f"optimum on {len(times)} of {options.count}; slowest after {max(times):.3f} s")


if __name__ == "__main__":
    main()
