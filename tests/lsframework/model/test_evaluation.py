import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_checks import INF, objective, problems, rows

from lsframework.errors import ModelError
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem, QuadraticConstraint


def exact(terms, point):
    return sum(
        Fraction(value) * math.prod(point[name] for name in key.split("*") if name)
        for key, value in terms.items()
    )


NUMBERS = st.sampled_from([1, -1, 0.1, 3e-6, 1e17, -1e17, 7e11, -7e11, 1e99])
VALUES = st.sampled_from([0, 1, 1, 1, -1, 3, 5_000_000_001, 5_000_000_000, 2**62])


@settings(max_examples=300)
@given(
    problems(NUMBERS, st.just((-INF, INF)), st.sampled_from([(0, 0), (-INF, 0.1), (1, INF)])),
    st.lists(VALUES, min_size=4, max_size=4),
)
def test_agrees_with_rational_arithmetic(problem, values):
    point = dict(zip(problem.variable_names, values, strict=False))
    violations = {}
    for name, (lower, terms, upper) in rows(problem).items():
        activity = exact(terms, point)
        side = Fraction(min(max(activity, lower), upper))
        if abs(activity - side) > TOLERANCE:
            violations[name] = float(abs(activity - side))
    result = problem.evaluate(list(point.values()))
    assert result.objective == pytest.approx(float(exact(objective(problem), point)), 1e-9, 0)
    assert result.violated_rows == pytest.approx(violations, rel=1e-9, abs=0)
    assert result.feasible == (not violations)


def test_small_terms_survive_cancellation():
    terms = [1e17, 0.25, -1e17]
    result = Problem(terms, constraints=(terms, 0, 0)).evaluate([1, 1, 1])
    assert (result.objective, result.violated_rows) == (0.25, {"c0": 0.25})


def test_products_beyond_64_bits():
    # a² - b c = 1
    Q = [[2, 0, 0], [0, 0, -2], [0, 0, 0]]
    problem = Problem(Q=Q, constraints=QuadraticConstraint(Q, lb=1, ub=1))
    result = problem.evaluate([5e9, 5e9 - 1, 5e9 + 1])
    assert (result.objective, result.feasible) == (1, True)


def test_faults_are_named_worst_first():
    sides = [1 - 2e-6, 1 - 5e-7, -3]
    problem = Problem([0, 0, 0], bounds=(0, 1), constraints=([[1, 0, 0]] * 3, -INF, sides))
    result = problem.evaluate([1, 0.5, 2])
    assert list(result.violated_rows) == ["c2", "c0"]
    assert (result.fractional, result.out_of_bounds) == ({"x1": 0.5}, {"x2": 2})
    assert [Problem([1]).evaluate([x]).feasible for x in (-1, 0.5, 1)] == [False, False, True]


@pytest.mark.parametrize("x", [[1], [1, math.nan], [1, INF], [1, 1e101], ["a", "b"]])
def test_what_is_no_point(x):
    with pytest.raises(ModelError):
        Problem([1, 1]).evaluate(x)
