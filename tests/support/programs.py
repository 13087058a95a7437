"""Small random programs for the tests of the algorithm, and their `Problem`s."""

import itertools
import math
import random

import numpy as np
from hypothesis import strategies as st
from paper import Paper, Program, evaluate

from lsframework.model.problem import Problem, QuadraticConstraint

CATEGORIES = ("QUBO", "LCQP", "QCLP", "QCQP")
RELATIONS = ("<=", ">=", "=", "ranged")


def to_problem(program):
    count = len(program.bounds)

    def arrays(polynomial):
        Q, c = np.zeros((count, count)), np.zeros(count)
        for variables, coefficient in polynomial.items():
            if variables:
                (Q if len(variables) == 2 else c)[variables] += len(variables) * coefficient
        return Q, c

    Q, c = arrays(program.objective)
    return Problem(
        c,
        Q=Q,
        constant=program.objective.get((), 0),
        bounds=tuple(zip(*program.bounds)),
        constraints=[QuadraticConstraint(*arrays(row), *sides) for row, *sides in program.rows],
        sense=program.sense,
    )


def sides(relation, middle, slack):
    return (
        -math.inf if relation == "<=" else middle - slack * (relation != "="),
        math.inf if relation == ">=" else middle + slack * (relation != "="),
    )


def random_program(category, seed, n_variables=9, n_rows=4, row_length=3, n_products=12):
    """Feasible, with binary and general variables. The last two variables are in no row."""
    generator = random.Random(f"{category}{seed}")
    domains = [(0, 1), (0, 1), (-3, 4), (0, 5), (1, 4), (-4, -1)]
    bounds = [generator.choice(domains) for _ in range(n_variables)]
    solution = [generator.randint(*domain) for domain in bounds]

    def polynomial(variables, products, coefficients):
        terms = [(variable,) for variable in variables]
        terms += [tuple(sorted(generator.choices(variables, k=2))) for _ in range(products)]
        return {term: generator.choice(coefficients) for term in terms}

    quarters = [number / 4 for number in range(-20, 21) if number]
    objective = polynomial(range(n_variables), n_products * (category != "QCLP"), quarters)
    rows = []
    for index in range(n_rows * (category != "QUBO")):
        products = generator.choice([2, 1, 0][: 1 + index]) * category.startswith("QC")
        relation = RELATIONS[(index + seed) % 4]
        # Equalities get more variables and smaller coefficients, or few would have integer roots.
        variables = generator.sample(range(n_variables - 2), row_length + 2 * (relation == "="))
        row = polynomial(variables, products, [-1, 1] * 3 + [-2, 2] * (1 + 2 * (relation != "=")))
        rows.append((row, *sides(relation, evaluate(row, solution), generator.choice([0.5, 1, 3]))))
    return Program(bounds, objective | {(): 7}, rows, generator.choice(["min", "max"]))


@st.composite
def situations(draw, relations, slacks=(0, 0.5, 2, 9), shifts=(0,), finite=False, n_rows=1):
    """A program of three variables, and a point at `shifts` from the middle of each row."""
    coefficient = st.sampled_from([0, 1, -1, 0, 2, -2, 0.5, -3])
    terms = [(0,), (1,), (2,), (0, 0), (1, 1), (0, 1), (0, 2), (1, 2)]
    room = st.sampled_from([3, 0, 1, 6] + [math.inf] * 2 * (not finite))
    point, bounds = [], []
    for _ in range(3):
        is_binary = draw(st.integers(0, 3)) == 3
        value = draw(st.integers(0, 1) if is_binary else st.integers(-3, 3))
        point.append(value)
        bounds.append((0, 1) if is_binary else (value - draw(room), value + draw(room)))
    rows = []
    for _ in range(n_rows):
        row = {term: draw(coefficient) for term in terms[: draw(st.sampled_from([8, 3]))]}
        middle = evaluate(row, point) + draw(st.sampled_from(shifts))
        relation, slack = draw(st.sampled_from(relations)), draw(st.sampled_from(slacks))
        rows.append((row, *sides(relation, middle, slack + 0.25 * (relation == "ranged"))))
    objective = {term: draw(coefficient) for term in terms}
    return Program(bounds, objective, rows, draw(st.sampled_from(["min", "max"]))), point


def brute_force_optimum(program):
    """In the program's own sense. None if it is infeasible."""
    paper = Paper(program)
    points = itertools.product(*(range(low, high + 1) for low, high in program.bounds))
    values = [evaluate(program.objective, point) for point in points if not paper.violated(point)]
    return (min if program.sense == "min" else max)(values, default=None)
