"""Small random models that hold the cases which plugins tend to forget."""

from __future__ import annotations

import itertools

import numpy as np

from lsframework.model.problem import Problem, QuadraticConstraint

_SIZES = (3, 7, 16)
_CATEGORIES = ("QUBO", "LCQP", "QCLP", "QCQP")


def generated_models(seed: int = 1, *, mixed: bool = False) -> list[Problem]:
    """Feasible models of all four categories, smallest first.

    They have binary, general, fixed and unbounded variables, both senses, fractional
    coefficients, and rows that are `<=`, `>=`, `=`, ranged, one-hot, or triangles.
    `mixed` gives others instead, in which some or all variables are continuous: between 0 and 1,
    or with fractional bounds.
    """
    generator = np.random.default_rng(seed)
    if mixed:
        kinds = zip((3, 3, 7, 16, 7, 7, 16, 7), (True, False) * 4, sorted(2 * _CATEGORIES))
        models = [_random_model(generator, c, size, is_unit, True) for size, is_unit, c in kinds]
        return sorted(models, key=lambda model: model.n_variables)
    models = [
        _random_model(generator, category, size, is_binary)
        for size, is_binary, category in itertools.product(_SIZES, (True, False), _CATEGORIES)
    ]
    models += [_one_hot_model(generator, 3, is_assignment) for is_assignment in (False, True)]
    models += [_ordering_model(generator, 5), _set_partitioning_model(generator, 5)]
    return sorted(models, key=lambda model: model.n_variables)


def _random_model(
    generator: np.random.Generator,
    category: str,
    size: int,
    is_binary: bool,
    is_mixed: bool = False,
) -> Problem:
    lower, upper = np.zeros(size), np.ones(size)
    if not is_binary:
        lower = generator.integers(-5, 3, size).astype(float)
        upper = lower + generator.integers(1, 8, size)
    solution = generator.integers(lower.astype(int), upper.astype(int), endpoint=True)
    kind = "mixed_" * is_mixed + ("binary" if is_binary else "integer")
    everything = np.arange(size)
    is_integer = np.ones(size, bool)
    if is_mixed:
        is_integer = (everything % 3 == 2) & (is_binary or size > _SIZES[0])
        if not is_binary:
            lower = np.where(is_integer, lower, 0.3 * lower + 0.05)
            upper = np.where(is_integer, upper, 0.3 * upper + 0.05)
        solution = np.where(is_integer, solution, generator.uniform(lower, upper))
    linear = _coefficients(generator, size)
    products = np.zeros((size, size))
    if category != "QCLP":
        products = _products(generator, everything, size)
    if size > _SIZES[0]:
        lower[1] = upper[1] = solution[1]
        linear[2] = products[2, :] = products[:, 2] = 0
    if size > _SIZES[1] and not is_binary:
        # A square or a bound on the falling side keeps the objective bounded.
        upper[0], linear[0], products[0, 0] = np.inf, abs(linear[0]), 8 * (category != "QCLP")
        if category != "QCLP":
            lower[0] = -np.inf
    rows = []
    # The last variable of the larger models is in no row.
    constrained = everything[: max(size - 1, _SIZES[0])]
    for row in range(0 if category == "QUBO" else 1 + size // 3):
        variables = generator.choice(constrained, min(size, int(generator.integers(2, 6))), False)
        is_quadratic = category != "LCQP" and row % 3 != 2
        rows.append(_row(generator, variables, solution, is_quadratic))
    factor = generator.choice([1, 1, 0.37]) * generator.choice([1, -1])
    return Problem(
        factor * linear,
        Q=factor * products,
        constant=float(generator.integers(10)),
        bounds=(lower, upper),
        constraints=rows,
        integrality=is_integer,
        sense="min" if factor > 0 else "max",
        name=f"{category.lower()}_{kind}_{size}",
    )


def _row(
    generator: np.random.Generator, variables: np.ndarray, solution: np.ndarray, is_quadratic: bool
) -> QuadraticConstraint:
    size = len(solution)
    linear = np.zeros(size)
    linear[variables] = _coefficients(generator, len(variables), generator.choice([1, 4]))
    products = _products(generator, variables, size) * is_quadratic
    activity = solution @ products @ solution / 2 + linear @ solution
    slack = generator.integers(3)
    sides = [(-np.inf, slack), (-slack, np.inf), (0, 0), (0, 0), (-1, slack)]
    below, above = sides[generator.integers(len(sides))]
    return QuadraticConstraint(products, linear, activity + below, activity + above)


def _one_hot_model(generator: np.random.Generator, side: int, is_assignment: bool) -> Problem:
    size = side * side
    groups = [np.kron(np.eye(side), np.ones(side))]
    if is_assignment:
        groups.append(np.kron(np.ones(side), np.eye(side)))
    return Problem(
        _coefficients(generator, size),
        Q=2 * np.triu(generator.integers(-9, 10, (size, size)), 1),
        bounds=(0, 1),
        constraints=[(np.vstack(groups), 1, 1)],
        name=f"{'assignment' if is_assignment else 'one_hot'}_{size}",
    )


def _ordering_model(generator: np.random.Generator, n_items: int) -> Problem:
    pairs = list(itertools.combinations(range(n_items), 2))
    unit = dict(zip(pairs, np.eye(len(pairs))))
    triangles = [
        unit[first, second] + unit[second, third] - unit[first, third]
        for first, second, third in itertools.combinations(range(n_items), 3)
    ]
    return _binary_model(generator, "ordering", np.array(triangles), 0, 1)


def _set_partitioning_model(generator: np.random.Generator, n_items: int) -> Problem:
    subsets = [*itertools.combinations(range(n_items), 3), (0, 1), (1, 2), (3, 4)]
    holds = np.array([[item in subset for subset in subsets] for item in range(n_items)], float)
    return _binary_model(generator, "set_partitioning", holds, 1, 1)


def _binary_model(
    generator: np.random.Generator, name: str, rows: np.ndarray, low: int, high: int
) -> Problem:
    size = rows.shape[1]
    return Problem(
        _coefficients(generator, size),
        Q=_products(generator, np.arange(size), size),
        bounds=(0, 1),
        constraints=[(rows, low, high)],
        name=f"{name}_{size}",
    )


def _products(generator: np.random.Generator, variables: np.ndarray, size: int) -> np.ndarray:
    """About one product for each variable, at least one of them of two different variables."""
    matrix = np.zeros((size, size))
    first, second = generator.choice(variables, (2, len(variables)))
    first[0], second[0] = variables[0], variables[-1]
    matrix[np.minimum(first, second), np.maximum(first, second)] = 2 * _coefficients(
        generator, len(variables)
    )
    return matrix


def _coefficients(generator: np.random.Generator, count: int, largest: int = 6) -> np.ndarray:
    return generator.integers(1, largest, count, endpoint=True) * generator.choice([-1.0, 1], count)
