"""Plain views of a problem, for comparing what was read with what was meant."""

import itertools

import numpy as np
from hypothesis import strategies as st

from lsframework.formats import read
from lsframework.model.problem import Problem, QuadraticConstraint

INF = np.inf


def read_text(folder, text, name="model.lp", **limits):
    path = folder / name
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return read(path, **limits)


def _products(problem, terms):
    names = problem.variable_names
    for row, first, second, value in zip(
        terms.row, terms.first, terms.second, terms.coefficient.tolist(), strict=True
    ):
        yield row, "*".join(sorted([names[first], names[second]])), value


def objective(problem):
    """Coefficients by 'x' or 'x*y', and the constant under ''."""
    terms = dict(zip(problem.variable_names, problem.objective_linear.tolist(), strict=True))
    terms |= {key: value for _, key, value in _products(problem, problem.objective_quadratic)}
    terms[""] = problem.objective_constant
    return {key: value for key, value in terms.items() if value}


def rows(problem):
    """(lower, terms, upper) by name."""
    terms = [{} for _ in problem.row_names]
    matrix = problem.row_linear.tocoo()
    for row, variable, value in zip(matrix.row, matrix.col, matrix.data.tolist(), strict=True):
        terms[row][problem.variable_names[variable]] = value
    for row, key, value in _products(problem, problem.row_quadratic):
        terms[row][key] = value
    content = zip(problem.row_lower.tolist(), terms, problem.row_upper.tolist(), strict=True)
    return dict(zip(problem.row_names, content, strict=True))


def bounds(problem):
    pairs = zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    return dict(zip(problem.variable_names, pairs, strict=True))


def content(problem):
    return problem.sense, objective(problem), rows(problem), bounds(problem)


def brute_force_optimum(problem):
    """None if the problem is infeasible."""
    domains = (range(int(low), int(high) + 1) for low, high in bounds(problem).values())
    points = (problem.evaluate(x) for x in itertools.product(*domains))
    best = max if problem.sense == "max" else min
    return best((point.objective for point in points if point.feasible), default=None)


def scip_model(path):
    import pytest

    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


@st.composite
def problems(draw, numbers, domains, sides):
    size = draw(st.integers(1, 4))

    def vector():
        return draw(st.lists(st.just(0) | numbers, min_size=size, max_size=size))

    def matrix():
        return [vector() for _ in range(size)] if draw(st.booleans()) else None

    constraints = [
        QuadraticConstraint(matrix(), vector(), *draw(sides))
        for _ in range(draw(st.integers(0, 3)))
    ]
    return Problem(
        vector(),
        Q=matrix(),
        constant=draw(numbers),
        bounds=tuple(zip(*(draw(domains) for _ in range(size)), strict=True)),
        constraints=constraints,
        sense=draw(st.sampled_from(["min", "max"])),
    )
