"""Models with the structures that preset=best detects, with variables and rows in random order."""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp

from lsframework import Model, Problem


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


def linear_model(seed, n_variables=12, n_rows=7):
    """Binary and general variables in rows of all kinds. Every fifth may have no solution."""
    random = np.random.default_rng(seed)
    lower = random.integers(-3, 1, n_variables) * (random.random(n_variables) < 0.3)
    upper = lower + np.where(
        random.random(n_variables) < 0.3, random.integers(0, 9, n_variables), 1
    )
    shape = n_rows, n_variables
    rows = random.integers(-4, 7, shape) * (random.random(shape) < 0.45)
    middle = rows @ random.integers(lower, upper + 1) + (seed % 5 == 4)
    low, high = middle + random.choice([0, 2, np.inf], (2, n_rows)) * [[-1], [1]]
    return Problem(
        random.integers(-20, 21, n_variables) / (1 + seed % 2 * 6),
        bounds=(lower, upper),
        constraints=LinearConstraint(rows, low, np.where(low > -np.inf, high, middle)),
        sense=("min", "max")[seed % 3 == 0],
    )


def job_shop(side, seed=0, horizon=10**6):
    """Start times, then the makespan, then a binary for each two tasks of a machine."""
    random, model = np.random.default_rng(seed), Model()
    time = random.integers(1, 20, (side, side)).tolist()
    start = [[model.integer(f"s{j}_{m}", 0, horizon) for m in range(side)] for j in range(side)]
    end = model.integer("end", 0, horizon)
    for job in range(side):
        route = random.permutation(side).tolist()
        for machine, later in zip(route, [*(start[job][m] for m in route[1:]), end]):
            model.add(later - start[job][machine] >= time[job][machine])
    for a, b in itertools.combinations(range(side), 2):
        for m in range(side):
            first = model.binary(f"f{a}_{b}_{m}")
            model.add(start[b][m] - start[a][m] + horizon * (1 - first) >= time[a][m])
            model.add(start[a][m] - start[b][m] + horizon * first >= time[b][m])
    model.minimize(end)
    return model.to_problem()


def knapsacks(n_items, n_rows, seed=0):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 100, (n_rows, n_items))
    capacity = LinearConstraint(sizes, ub=sizes.sum(axis=1) // 3)
    profit = sizes.sum(axis=0) // n_rows + random.integers(1, 30, n_items)
    return Problem(profit, bounds=(0, 1), constraints=capacity, sense="max")


def linear_optimum(problem):
    """By SciPy's HiGHS. None if there is no solution."""
    sign = 1 if problem.sense == "min" else -1
    found = milp(
        sign * problem.objective_linear,
        integrality=problem.is_integer,
        bounds=(problem.lower, problem.upper),
        constraints=(problem.row_linear.toarray(), problem.row_lower, problem.row_upper),
        options={"mip_rel_gap": 0},
    )
    if found.x is None:
        return None
    return problem.evaluate(np.where(problem.is_integer, np.rint(found.x), found.x)).objective


def only(*strategies):
    """The overrides for preset=best with these strategies alone, and without presolve."""
    others = {
        *("spin_replicas", "dual_pricing", "metropolis", "enumeration"),
        *("row_weighting", "propagation", "relaxation", "large_neighborhoods", "linearization"),
        *("branch_and_cut", "row_counting"),
    } - set(strategies)
    return ["preset=best", "presolve=none", *(f"strategies.{name}=off" for name in sorted(others))]


def random_qubo(size, seed, density=0.3):
    random = np.random.default_rng(seed)
    return Problem.qubo(
        random.integers(-9, 10, (size, size)) * (random.random((size, size)) < density)
    )
